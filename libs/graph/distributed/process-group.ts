import { cat, own, type Resource, scope, Tensor, tensor } from '#tensor';
import { distributedAddon, type NativeGroup } from './addon.ts';

/** One worker's place among those that work together. */
export interface WorkerGroup {
  /** From 0. */
  rank: number;
  size: number;
  /** Where rank 0 listens for the others. */
  host: string;
  port: number;
  /** The network interface by which the others reach this worker. By default, the one that its host name resolves to. */
  networkInterface?: string;
}

export const DEFAULT_GROUP_TIMEOUT = 300;

/**
 * LibTorch's process groups: Gloo carries CPU tensors, and NCCL those on a GPU. Every worker must make the same calls
 * in the same order, on tensors of the same type and width. A call blocks, and throws if a peer is gone or silent.
 */
export class ProcessGroup implements Resource {
  readonly rank: number;
  readonly size: number;
  readonly #native: NativeGroup;
  readonly #timeoutSeconds: number;

  /** Waits for all the others. */
  constructor(place: WorkerGroup, { timeoutSeconds = DEFAULT_GROUP_TIMEOUT } = {}) {
    const { rank, size, host, port, networkInterface = '' } = place;
    this.rank = rank;
    this.size = size;
    this.#timeoutSeconds = timeoutSeconds;
    const timeoutMs = Math.ceil(1000 * timeoutSeconds);
    this.#native = this.#withPeers(`could not meet the others at ${host} port ${port}`, () =>
      distributedAddon().joinGroup({ rank, size, host, port, networkInterface, timeoutMs }),
    );
    own(this);
  }

  /** Replaces `values` by their sum over all workers. */
  sum_(values: Tensor): Tensor {
    this.#collective(() => distributedAddon().sumOverGroup(this.#native, values));
    return values;
  }

  /** Replaces `values` by those of rank 0. */
  broadcast_(values: Tensor): Tensor {
    this.#collective(() => distributedAddon().broadcastToGroup(this.#native, values));
    return values;
  }

  /**
   * Sends the first `send[0]` rows to rank 0, and so on, and gives the `receive[r]` rows from each rank r. Gradients
   * travel back, so if the rows have one on any worker, the result must reach the loss on all.
   */
  exchange(rows: Tensor, send: readonly number[], receive = this.swap(send)): Tensor {
    return new Tensor(
      this.#collective(() => distributedAddon().exchangeRows(this.#native, rows, send, receive)),
    );
  }

  /** Tells each rank r `numbers[r]`, and gives what each told this one. */
  swap(numbers: readonly number[]): readonly number[] {
    const each = this.perRank(() => 1);
    return scope(() => this.exchange(tensor(Float64Array.from(numbers)), each, each).toArray());
  }

  /** Every worker's number, by rank. */
  collect(value: number): readonly number[] {
    return this.swap(this.perRank(() => value));
  }

  /** Every worker's rows, by rank. Differentiable, as `exchange` is. */
  allGather(rows: Tensor, counts = this.collect(rows.size(0))): Tensor {
    const send = this.perRank(() => rows.size(0));
    return scope(() => this.exchange(cat(this.perRank(() => rows)), send, counts));
  }

  /** On rank 0, every worker's rows by rank. Elsewhere, empty tensors. */
  gather(rows: Tensor): readonly Tensor[] {
    const send = this.perRank((rank) => (rank === 0 ? rows.size(0) : 0));
    const receive = this.swap(send);
    return scope(() => this.exchange(rows, send, receive).split(receive));
  }

  /** Returns once every worker has called it. */
  barrier(): void {
    this.collect(0);
  }

  perRank<T>(valueOf: (rank: number) => T): T[] {
    return Array.from({ length: this.size }, (_, rank) => valueOf(rank));
  }

  dispose(): void {
    distributedAddon().leaveGroup(this.#native);
  }

  #collective<T>(call: () => T): T {
    return this.#withPeers('lost touch with another', call);
  }

  #withPeers<T>(failure: string, call: () => T): T {
    try {
      return call();
    } catch (cause) {
      if (cause instanceof RangeError || !(cause instanceof Error)) throw cause;
      throw new Error(
        `Worker ${this.rank} of ${this.size} ${failure}: one has ended, cannot be reached, or was silent for ` +
          `${this.#timeoutSeconds} s. See the other workers' consoles. LibTorch says: ${cause.message.split('\n')[0]}`,
        { cause },
      );
    }
  }
}
