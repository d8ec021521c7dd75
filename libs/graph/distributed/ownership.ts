import { arange, cat, scope, type Tensor } from '#tensor';
import type { ProcessGroup } from './process-group.ts';
import { inverse, pick, Route, where } from './route.ts';

/** Some nodes that a worker has asked their owners for. It can be used any number of times. */
export class RowRequest extends Route {
  /** What the workers asked of this one, as positions among its own nodes. */
  readonly asked: Tensor;

  constructor(ownership: Ownership, nodes: Tensor) {
    super(ownership.group, ownership.ownerOf(nodes));
    this.asked = this.send(ownership.rowsAtOwners(nodes));
  }

  /** Takes a row per own node, and gives one per requested node. Gradients flow back to the owners. */
  fetch(ownRows: Tensor): Tensor {
    return scope(() => this.reply(pick(ownRows, this.asked)));
  }
}

/** Which worker holds each node, or each of any other numbered things. All workers must give the same `owners`. */
export class Ownership {
  /** This worker's, ascending. */
  readonly nodes: Tensor;
  /** How many each worker has. */
  readonly counts: readonly number[];
  /** Each node's position among its owner's. */
  private readonly rows: Tensor;
  /** Each node's position when all are listed by owner. */
  private readonly places: Tensor;

  /** `owners` has an int32 rank per node. */
  constructor(
    readonly group: ProcessGroup,
    readonly owners: Tensor,
  ) {
    const made = scope(() => {
      const byRank = group.perRank((rank) => where(owners.eq(rank)));
      const counts = byRank.map((nodes) => nodes.numel);
      const order = cat(byRank);
      if (order.numel !== owners.numel)
        throw new RangeError(
          `Some owners are not among the ranks 0 to ${group.size - 1}. Give one part to each worker.`,
        );
      const places = inverse(order);
      const rows = pick(cat(counts.map((count) => arange(count))), places);
      return { nodes: byRank[group.rank]!, counts, rows, places };
    });
    this.nodes = made.nodes;
    this.counts = made.counts;
    this.rows = made.rows;
    this.places = made.places;
  }

  ownerOf(nodes: Tensor): Tensor {
    return pick(this.owners, nodes);
  }

  rowsAtOwners(nodes: Tensor): Tensor {
    return pick(this.rows, nodes);
  }

  /** Collective. */
  request(nodes: Tensor): RowRequest {
    return new RowRequest(this, nodes);
  }

  /** Takes a row per own node, and gives every worker a row for each of all nodes. Collective and differentiable. */
  join(ownRows: Tensor): Tensor {
    return scope(() => pick(this.group.allGather(ownRows, this.counts), this.places));
  }

  /** The same for rank 0 alone. The others get no rows. */
  joinOnFirst(ownRows: Tensor): Tensor {
    return scope(() => {
      const byOwner = cat([...this.group.gather(ownRows)]);
      return this.group.rank === 0 ? pick(byOwner, this.places) : byOwner;
    });
  }

  /**
   * Divides a batch evenly among the workers, with as many of its items as that allows at the owners of their `nodes`.
   * The result's nodes are positions in the batch.
   */
  divide(nodes: Tensor): Ownership {
    const { group } = this;
    const shares = scope(() => {
      const places = new Ownership(group, this.ownerOf(nodes)).places.cast('float64');
      return places.mul(group.size).div(nodes.numel).floor().cast('int32');
    });
    return new Ownership(group, shares);
  }
}
