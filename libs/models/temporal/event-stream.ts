import { distinct, type Events, FeatureTable, type Mailbox, NodeMemory, pairCount, rowsAt } from '#graph';
import { cat, type Tensor, zeros } from '#tensor';

/** A table of rows, and the number of the row that each reader takes. */
export interface SharedRows {
  table: Tensor;
  index: Tensor;
}

/** What a model can look up about a stream. Padding has features of zero and the time 0. */
export class EventStream {
  readonly nodeCount: number;
  /** All of them, with ids from 0 and times from 0. */
  readonly events: Events;
  readonly device: string;
  /** 0 without features, so that no arithmetic is spent on them. */
  readonly nodeWidth: number;
  readonly eventWidth: number;
  private readonly nodeRows: Tensor;
  private readonly eventRows: Tensor;
  private readonly times: Tensor;

  constructor(data: {
    nodeCount: number;
    events: Events;
    nodeFeatures?: Tensor;
    eventFeatures?: Tensor;
    device?: string;
  }) {
    const { nodeCount, events, device = 'cpu' } = data;
    const { nodeFeatures = zeros([nodeCount, 0]), eventFeatures = zeros([pairCount(events), 0]) } = data;
    const afterPadding = (rows: Tensor): Tensor => cat([zeros([1, ...rows.shape.slice(1)], rows), rows]);
    this.nodeCount = nodeCount;
    this.events = events;
    this.device = device;
    this.nodeWidth = nodeFeatures.size(1);
    this.eventWidth = eventFeatures.size(1);
    this.nodeRows = afterPadding(nodeFeatures);
    this.eventRows = afterPadding(eventFeatures);
    this.times = afterPadding(events.times);
  }

  /** On the device, in the shape of `nodes` with one more dimension. */
  nodeFeatures(nodes: Tensor): Tensor {
    return this.gather(this.nodeRows, nodes);
  }

  eventFeatures(ids: Tensor): Tensor {
    return this.gather(this.eventRows, ids);
  }

  /** The same without a copy where the table is on the device, and otherwise with one per distinct event. */
  sharedEventFeatures(ids: Tensor): SharedRows {
    if (this.eventRows.device === this.device) return { table: this.eventRows, index: ids.add(1) };
    return this.distinctEventFeatures(ids);
  }

  distinctEventFeatures(ids: Tensor): SharedRows {
    const { picks, rows } = distinct(ids.flatten());
    return { table: this.eventFeatures(rowsAt(ids.flatten(), picks)), index: rows.reshape(...ids.shape) };
  }

  eventTimes(ids: Tensor): Tensor {
    return rowsAt(this.times, ids.add(1));
  }

  newMailbox(width: number): Mailbox {
    return new NodeMemory(this.nodeCount, width);
  }

  private gather(table: Tensor, ids: Tensor): Tensor {
    const width = table.size(1);
    if (width === 0) return zeros([...ids.shape, 0], { device: this.device });
    return (new FeatureTable(table).gather(ids.flatten().add(1), this.device) as Tensor).reshape(
      ...ids.shape,
      width,
    );
  }
}
