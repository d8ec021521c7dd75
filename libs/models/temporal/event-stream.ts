import { type Events, FeatureTable, pairCount, rowsAt } from '#graph';
import { cat, type Tensor, zeros } from '#tensor';

/** What a model can look up about a stream. Padding has features of zero and the time 0. */
export class EventStream {
  readonly nodeCount: number;
  /** All of them, with ids from 0 and times from 0. */
  readonly events: Events;
  readonly device: string;
  /** 0 without features, so that no arithmetic is spent on them. */
  readonly nodeWidth: number;
  readonly eventWidth: number;
  private readonly nodeRows: FeatureTable;
  private readonly eventRows: FeatureTable;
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
    this.nodeRows = new FeatureTable(afterPadding(nodeFeatures));
    this.eventRows = new FeatureTable(afterPadding(eventFeatures));
    this.times = afterPadding(events.times);
  }

  /** On the device, in the shape of `nodes` with one more dimension. */
  nodeFeatures(nodes: Tensor): Tensor {
    return this.gather(this.nodeRows, this.nodeWidth, nodes);
  }

  eventFeatures(ids: Tensor): Tensor {
    return this.gather(this.eventRows, this.eventWidth, ids);
  }

  eventTimes(ids: Tensor): Tensor {
    return rowsAt(this.times, ids.add(1));
  }

  private gather(table: FeatureTable, width: number, ids: Tensor): Tensor {
    if (width === 0) return zeros([...ids.shape, 0], { device: this.device });
    return (table.gather(ids.flatten().add(1), this.device) as Tensor).reshape(...ids.shape, width);
  }
}
