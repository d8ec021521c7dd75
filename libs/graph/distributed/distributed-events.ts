/** The history and the memory of a stream whose nodes are spread over workers. */
import { scope, type Tensor, zeros } from '#tensor';
import { type Events, pickEvents } from '../temporal/events.ts';
import { NodeMemory, type Recalled } from '../temporal/state.ts';
import { type Neighbors, TemporalGraph, type TemporalSampling } from '../temporal/temporal-graph.ts';
import type { Ownership } from './ownership.ts';
import { pick, Route, where } from './route.ts';
import { RowCache } from './row-cache.ts';

/** Holds the events of this worker's nodes. Sampling is collective, and draws what one whole graph would. */
export class DistributedTemporalGraph extends TemporalGraph {
  constructor(private readonly ownership: Ownership) {
    super(ownership.owners.numel);
  }

  /** Passes over the events with no end here. */
  override append(events: Events, weights?: Tensor): this {
    scope(() => {
      const isOwn = (nodes: Tensor): Tensor => this.ownership.ownerOf(nodes).eq(this.ownership.group.rank);
      const held = where(isOwn(events.sources).add(isOwn(events.targets)));
      super.append(pickEvents(events, held), weights && pick(weights, held));
    });
    return this;
  }

  override sample(nodes: Tensor, times: Tensor, count: number, sampling?: TemporalSampling): Neighbors {
    const { group } = this.ownership;
    return scope(() => {
      const route = new Route(
        group,
        this.ownership.ownerOf(nodes.clamp(0)).maskedFill(nodes.lt(0), group.rank),
      );
      const drawn = super.sample(route.send(nodes), route.send(times), count, sampling);
      return {
        nodes: route.reply(drawn.nodes),
        events: route.reply(drawn.events),
        times: route.reply(drawn.times),
      };
    });
  }
}

/** Its state is the rows of this worker's nodes. Reading and writing are collective. */
export class DistributedMemory extends NodeMemory {
  private readonly cache: RowCache;

  constructor(
    private readonly ownership: Ownership,
    width: number,
    { cacheShare, device }: { cacheShare: number; device: string },
  ) {
    super(ownership.nodes.numel, width);
    this.cache = scope(() => {
      const like = this.ownRows(zeros([0], { dtype: 'int32' })).map((table) => table.to(device));
      return new RowCache(ownership, cacheShare, like);
    });
  }

  /** Call it after loading a state, on every worker. */
  dropCopies(): void {
    this.cache.forget();
  }

  override reset(): void {
    super.reset();
    this.dropCopies();
  }

  override read(nodes: Tensor): Recalled {
    const [values, times, written] = this.cache.read(nodes.clamp(0), (rows) => this.ownRows(rows));
    return { values: values!, times: times!, written: written! };
  }

  override timesOf(nodes: Tensor): Tensor {
    return scope(() => {
      const request = this.ownership.request(nodes.clamp(0));
      return request.reply(super.timesOf(request.asked));
    });
  }

  /** Of the rows that several workers give one node, the one of highest `order` counts. */
  override write(nodes: Tensor, values: Tensor, times: Tensor, order = times): void {
    scope(() => {
      const request = this.ownership.request(nodes);
      const [, inOrder] = request.send(order).sort();
      const arrived = (rows: Tensor): Tensor => pick(request.send(rows), inOrder);
      super.write(pick(request.asked, inOrder), arrived(values.detach()), arrived(times));
      this.cache.forget(this.ownership.group.allGather(nodes));
    });
  }

  private ownRows(rows: Tensor): Tensor[] {
    const { values, times, written } = super.read(rows);
    return [values, times, written];
  }
}
