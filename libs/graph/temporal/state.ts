import { Module, ones, scope, type Tensor, zeros } from '#tensor';
import { distinct, rowsAt } from './distinct.ts';

/** What a model remembers of a stream, as opposed to what it has learned. It is tensors, so checkpoints hold it. */
export abstract class StreamState extends Module {
  /** Forgets every event. */
  abstract reset(): void;
}

export interface Recalled {
  values: Tensor;
  times: Tensor;
  /** [N, 1]: whether the row was ever written. */
  written: Tensor;
}

/** Each node's latest message. `order` tells which is latest where several workers write. */
export interface Mailbox extends StreamState, Pick<NodeMemory, 'read' | 'timesOf'> {
  write(nodes: Tensor, values: Tensor, times: Tensor, order: Tensor): void;
}

/** A row and a time per node. As a mailbox, it keeps each node's latest message. */
export class NodeMemory extends StreamState {
  private readonly values: Tensor;
  private readonly times: Tensor;
  private readonly written: Tensor;

  constructor(nodeCount: number, width: number) {
    super();
    this.values = zeros([nodeCount, width]);
    this.times = zeros([nodeCount], { dtype: 'float64' });
    this.written = zeros([nodeCount, 1], { dtype: 'bool' });
  }

  reset(): void {
    for (const part of [this.values, this.times, this.written]) part.fill_(0);
  }

  /** Copies, on the memory's device. Padding reads node 0's row. */
  read(nodes: Tensor): Recalled {
    const index = nodes.clamp(0).to(this.values.device);
    return {
      values: rowsAt(this.values, index),
      times: rowsAt(this.times, index),
      written: rowsAt(this.written, index),
    };
  }

  timesOf(nodes: Tensor): Tensor {
    return rowsAt(this.times, nodes.clamp(0).to(this.times.device));
  }

  /** Stores rows without their gradient. Of a node's several, the last counts. */
  write(nodes: Tensor, values: Tensor, times: Tensor): void {
    scope(() => {
      const { device } = this.values;
      const { picks } = distinct(nodes);
      const last = (rows: Tensor): Tensor => (picks.size(0) < nodes.size(0) ? rowsAt(rows, picks) : rows);
      const index = last(nodes).to(device);
      this.values.putRows_(index, last(values.detach()));
      this.times.putRows_(index, last(times).to(device));
      this.written.putRows_(index, ones([index.size(0), 1], this.written));
    });
  }
}
