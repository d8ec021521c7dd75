import { arange, call, full, scope, type Tensor, zeros } from '#tensor';
import { rowsAt } from './distinct.ts';
import { type Events, fromBothEnds, PADDING } from './events.ts';
import { asSampling } from './sampling-clock.ts';
import { StreamState } from './state.ts';

/** [queries, slots] each, on the CPU, with padding in the empty slots. */
export interface Slots {
  nodes: Tensor;
  events: Tensor;
}

/** A fixed number of neighbours per node, each with the event that brought it. */
abstract class SlotTable extends StreamState {
  protected readonly nodes: Tensor;
  protected readonly events: Tensor;

  constructor(
    nodeCount: number,
    readonly slots: number,
  ) {
    super();
    this.nodes = full([nodeCount, slots], PADDING, { dtype: 'int32' });
    this.events = full([nodeCount, slots], PADDING, { dtype: 'int32' });
  }

  reset(): void {
    this.nodes.fill_(PADDING);
    this.events.fill_(PADDING);
  }

  read(nodes: Tensor): Slots {
    return { nodes: rowsAt(this.nodes, nodes).to('cpu'), events: rowsAt(this.events, nodes).to('cpu') };
  }
}

/** Each node's last neighbours in a ring buffer, in host memory. */
export class NeighborRing extends SlotTable {
  private readonly next: Tensor = zeros([this.nodes.size(0)], { dtype: 'int32' });

  insert(events: Events): void {
    scope(() => {
      const { sources, targets, ids } = fromBothEnds(events);
      // A self-loop's second end is no second event.
      const isRepeat = sources.eq(targets).mul(arange(ids.size(0)).remainder(2).eq(1));
      call(
        'runyard::push_ring',
        this.nodes,
        this.events,
        this.next,
        sources,
        targets.maskedFill(isRepeat, PADDING),
        ids,
      );
    });
  }

  /** Oldest first, with any padding before them. */
  override read(nodes: Tensor): Slots {
    const held = super.read(nodes);
    const order = rowsAt(this.next, nodes)
      .unsqueeze(1)
      .add(arange(this.slots))
      .remainder(this.slots)
      .cast('int64');
    return { nodes: held.nodes.gather(1, order), events: held.events.gather(1, order) };
  }
}

export interface ForwardSampling {
  slots: number;
  /** The probability that an offer displaces another neighbour. */
  alpha: number;
  /** `edge` hashes a neighbour with the time, and may hold several of its events. `node` holds it once. */
  key: 'edge' | 'node';
}

/** NLB's hash table of neighbours per node (Luo and Li, 2024). An event costs O(1), and a read never searches. */
export class ForwardTable extends SlotTable {
  constructor(
    nodeCount: number,
    private readonly sampling: ForwardSampling,
  ) {
    super(nodeCount, sampling.slots);
  }

  /** Offers each event's target to its source's table, in order. A padding target is no offer. */
  offer({ sources, targets, times, ids }: Events, seed: number): void {
    scope(() => {
      const { alpha, key } = this.sampling;
      const offers = [sources, targets, ids].map((column) => column.contiguous().to(this.nodes.device));
      const keyTimes = key === 'edge' ? times.to(this.nodes.device) : null;
      call('runyard::offer_slots', this.nodes, this.events, ...offers, keyTimes, alpha, seed);
    });
  }
}

/** A table per hop. The second holds what a node's partners had in their first tables before the batch in which it met them. */
export class ForwardSampler extends StreamState {
  private readonly first: ForwardTable;
  private readonly second: ForwardTable | undefined;

  constructor(nodeCount: number, sampling: ForwardSampling & { hops: number }) {
    super();
    if (sampling.hops !== 1 && sampling.hops !== 2)
      throw new RangeError(`hops is ${sampling.hops}. Give 1 or 2.`);
    this.first = new ForwardTable(nodeCount, sampling);
    this.second = sampling.hops === 2 ? new ForwardTable(nodeCount, sampling) : undefined;
  }

  reset(): void {
    this.first.reset();
    this.second?.reset();
  }

  /** One entry per hop. */
  read(nodes: Tensor): Slots[] {
    const tables = this.second ? [this.first, this.second] : [this.first];
    return asSampling(() => tables.map((table) => table.read(nodes)));
  }

  insert(events: Events, seed: number): void {
    scope(() => {
      const ends = fromBothEnds(events);
      if (this.second) {
        const beyond = this.first.read(ends.targets);
        const perSlot = (column: Tensor): Tensor =>
          column
            .unsqueeze(1)
            .expand(...beyond.nodes.shape)
            .flatten();
        const [sources, reached] = [perSlot(ends.sources), beyond.nodes.flatten()];
        const targets = reached.maskedFill(reached.eq(sources), PADDING);
        this.second.offer(
          { sources, targets, times: perSlot(ends.times), ids: beyond.events.flatten() },
          seed,
        );
      }
      this.first.offer(ends, seed);
    });
  }
}
