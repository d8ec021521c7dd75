import type { Keep } from '#client';
import type { Checkpoint } from '#train';

export interface QueuedCheckpoint extends Checkpoint {
  keep: Keep;
}

const BUDGET_BYTES = 64 * 2 ** 20;
/** One on its way and one waiting are allowed whatever their size. */
const ALWAYS_ALLOWED = 2;

/** Uploads checkpoints one at a time, skipping those that the keep policy would drop anyway. */
export class CheckpointQueue {
  readonly #upload: (checkpoint: QueuedCheckpoint) => Promise<void>;
  readonly #pauseMs: number;
  /** The first is on its way, if `#uploading`. */
  readonly #held: QueuedCheckpoint[] = [];
  #uploading: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** The pause between uploads keeps an epoch of milliseconds from spending the cores on its checkpoints. */
  constructor(upload: (checkpoint: QueuedCheckpoint) => Promise<void>, pauseMs: number) {
    this.#upload = upload;
    this.#pauseMs = pauseMs;
  }

  /** Resolves once what is held fits the memory budget. */
  async add(checkpoint: QueuedCheckpoint): Promise<void> {
    this.#held.push(checkpoint);
    const firstWaiting = this.#uploading ? 1 : 0;
    const { keep } = checkpoint;
    if (keep !== 'all') this.#held.splice(firstWaiting, Math.max(0, this.#held.length - firstWaiting - keep));
    this.#schedule();
    while (this.#isOverBudget()) await this.#uploadFirst();
  }

  async flush(): Promise<void> {
    while (this.#held.length > 0) await this.#uploadFirst();
  }

  #isOverBudget(): boolean {
    const bytes = this.#held.reduce((sum, each) => sum + each.bytes.length, 0);
    return this.#held.length > ALWAYS_ALLOWED && bytes > BUDGET_BYTES;
  }

  #schedule(): void {
    const [next] = this.#held;
    if (!next || this.#uploading) return;
    // A failed upload stays first in line, so the next `flush` reports it.
    const start = (): void => void this.#uploadFirst().catch(() => {});
    this.#timer ??= setTimeout(start, next.keep === 'all' ? 0 : this.#pauseMs);
  }

  #uploadFirst(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const [first] = this.#held;
    if (!first) return Promise.resolve();
    this.#uploading ??= this.#upload(first).then(() => {
      this.#held.shift();
      this.#uploading = undefined;
      this.#schedule();
    });
    return this.#uploading;
  }
}
