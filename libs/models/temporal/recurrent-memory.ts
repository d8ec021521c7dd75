import { type Events, fromBothEnds, interleave, NodeMemory } from '#graph';
import { cat, Module, noGrad, type RecurrentCell, type Tensor, where } from '#tensor';
import { type EndRows, rowsOfEvents } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import type { BaseParams } from './params.ts';
import type { TimeEncoder } from './time-encoder.ts';

/**
 * A memory m per node and its pending message [m_u, m_v, phi(t - tau_u), e] (Rossi et al., 2020). A message is
 * applied when the node is next read, inside autograd, which is how the cell learns.
 */
export class RecurrentMemory extends Module {
  readonly cell: RecurrentCell;
  private readonly memory: NodeMemory;
  private readonly mailbox: NodeMemory;

  constructor(
    params: BaseParams,
    private readonly stream: EventStream,
    Cell: new (inputs: number, width: number) => RecurrentCell,
  ) {
    super();
    const messageWidth = 2 * params.hidden + params.time_width + stream.eventWidth;
    this.cell = new Cell(messageWidth, params.hidden);
    this.memory = new NodeMemory(stream.nodeCount, params.hidden);
    this.mailbox = new NodeMemory(stream.nodeCount, messageWidth);
  }

  /** m~: each node's memory with its pending message applied. */
  read(nodes: Tensor): Tensor {
    const [{ values: m }, mail] = [this.memory.read(nodes), this.mailbox.read(nodes)];
    return where(mail.written, this.cell.forward(mail.values, m), m);
  }

  /** tau~: the time of each node's last event, or 0. */
  lastTimes(nodes: Tensor): Tensor {
    return this.mailbox.timesOf(nodes);
  }

  /** Stores `current`, the ends' m~, and leaves each end a message. `partners` is what an end learns of the other. */
  commit(events: Events, time: TimeEncoder, current: EndRows, partners = current): void {
    noGrad(() => {
      const ends = fromBothEnds(events);
      const [own, other] = [rowsOfEvents(current, events), rowsOfEvents(partners, events)];
      const m = interleave(own.sources, own.targets);
      const age = time.forward(ends.times.to(m.device).sub(this.lastTimes(ends.sources)));
      const message = cat(
        [m, interleave(other.targets, other.sources), age, this.stream.eventFeatures(ends.ids)],
        1,
      );
      this.memory.write(ends.sources, m, ends.times);
      this.mailbox.write(ends.sources, message, ends.times);
    });
  }
}
