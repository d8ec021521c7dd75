import { arange, scope, type Tensor } from '#tensor';
import type { Ownership, RowRequest } from '../distributed/index.ts';
import { rowsAt } from '../temporal/distinct.ts';
import type { NodeRows } from './node-set.ts';

/** Some nodes whose rows a worker wants from their owners. Agreed once, it serves any number of times. */
export class Wanted {
  /** The own nodes that the workers want of this one. */
  readonly asked: Tensor;
  private readonly request: RowRequest | undefined;

  constructor(nodes: Tensor, ownership: Ownership | undefined) {
    this.request = ownership?.request(nodes);
    this.asked = ownership && this.request ? rowsAt(ownership.nodes, this.request.asked) : nodes;
  }

  /** Sends a row for each of `asked`, and gives one for each wanted node. Gradients flow back to the owners. */
  exchange(rows: Tensor): Tensor {
    return this.request?.reply(rows) ?? rows;
  }
}

/**
 * The workers that share a sequence of snapshots, all of which must make the same calls in the same order.
 * Without an `ownership` there is one, which owns every node.
 */
export class Peers {
  constructor(private readonly ownership?: Ownership) {}

  get size(): number {
    return this.ownership?.group.size ?? 1;
  }

  /** The positions in `nodes` of this worker's own. */
  ownAmong(nodes: Tensor): Tensor {
    const { ownership } = this;
    if (!ownership) return arange(nodes.numel);
    return scope(() => ownership.ownerOf(nodes).eq(ownership.group.rank).positions());
  }

  /** All workers' rows, by rank. */
  gather(rows: Tensor): Tensor {
    return this.ownership?.group.allGather(rows) ?? rows;
  }

  sum(values: Tensor): Tensor {
    return this.ownership?.group.sum_(values.clone()) ?? values;
  }

  want(nodes: Tensor): Wanted {
    return new Wanted(nodes, this.ownership);
  }

  /** The rows of any nodes, from their owners' `table`. */
  fetch(table: NodeRows, nodes: Tensor): Tensor {
    const wanted = this.want(nodes);
    return wanted.exchange(table.at(wanted.asked));
  }
}
