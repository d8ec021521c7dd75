import { distinct, type Events, fromBothEnds, interleave, type Mailbox, pickEvents, rowsAt } from '#graph';
import { cat, Module, noGrad, type RecurrentCell, type Tensor } from '#tensor';
import { type EndRows, rowsOfEvents } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import type { BaseParams } from './params.ts';
import type { TimeEncoder } from './time-encoder.ts';

export type CellClass = new (inputs: number, width: number) => RecurrentCell;

/**
 * A memory m per node and its pending message [m_u, m_v, phi(t - tau_u), e] (Rossi et al., 2020). A message is
 * applied when the node is next read, inside autograd, which is how the cell learns.
 */
export class RecurrentMemory extends Module {
  readonly cell: RecurrentCell;
  /** A message begins with its node's m, which is stored nowhere else. */
  private readonly mailbox: Mailbox;

  constructor(
    private readonly params: BaseParams,
    private readonly stream: EventStream,
    Cell: CellClass,
  ) {
    super();
    const messageWidth = 2 * params.hidden + params.time_width + stream.eventWidth;
    this.cell = new Cell(messageWidth, params.hidden);
    this.mailbox = stream.newMailbox(messageWidth);
  }

  /** m~: each node's memory with its pending message applied. */
  read(nodes: Tensor): Tensor {
    const mail = this.mailbox.read(nodes);
    const m = mail.values.narrow(1, 0, this.params.hidden).contiguous();
    // Without a message the memory is still zero.
    return this.cell.forward(mail.values, m).mul(mail.written.cast(m.dtype));
  }

  /** tau~: the time of each node's last event, or 0. */
  lastTimes(nodes: Tensor): Tensor {
    return this.mailbox.timesOf(nodes);
  }

  /** Stores `current`, the ends' m~, and leaves each end a message. `partners` is what an end learns of the other. */
  commit(events: Events, time: TimeEncoder, current: EndRows, partners = current): void {
    noGrad(() => {
      const all = fromBothEnds(events);
      const { picks } = distinct(all.sources);
      const ends = pickEvents(all, picks);
      const byEvent = (rows: EndRows): Tensor => {
        const { sources, targets } = rowsOfEvents(rows, events);
        return interleave(sources, targets);
      };
      const own = byEvent(current);
      // An event's two ends are neighbours, in an even row and the next.
      const otherEnds = picks.add(1).sub(picks.remainder(2).mul(2));
      const other = rowsAt(partners === current ? own : byEvent(partners), otherEnds);
      const m = rowsAt(own, picks);
      const age = time.forward(ends.times.to(m.device).sub(this.lastTimes(ends.sources)));
      const message = cat([m, other, age, this.stream.eventFeatures(ends.ids)], 1);
      this.mailbox.write(ends.sources, message, ends.times, ends.ids);
    });
  }
}
