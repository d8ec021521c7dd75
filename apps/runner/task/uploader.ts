import { Worker } from 'node:worker_threads';
import type { Keep, NewPoint } from '#client';
import type { Checkpoint } from '#train';
import type { Job } from './contract.ts';
import type { Reply, Request } from './uploader-thread.ts';

/** The main thread's handle on the thread that uploads. */
export class Uploader {
  readonly #thread = new Worker(new URL('uploader-thread.js', import.meta.url));
  readonly #waiting = new Map<number, { resolve(): void; reject(error: unknown): void }>();
  readonly #failure = new AbortController();
  #lastId = 0;
  #room: Promise<void> = Promise.resolve();

  constructor() {
    this.#thread.on('error', (error) => this.#fail(error.message));
    this.#thread.on('message', (reply: Reply) => {
      if (reply.type === 'failed') return this.#fail(reply.message);
      this.#waiting.get(reply.id)?.resolve();
      this.#waiting.delete(reply.id);
    });
  }

  /** Aborts if anything could not be stored. */
  get failed(): AbortSignal {
    return this.#failure.signal;
  }

  open({ url, claim: { token, task } }: Job): void {
    this.#post({ type: 'open', url, token, project: task.project, taskId: task.id });
  }

  addPoints(points: NewPoint[]): void {
    this.#post({ type: 'points', points });
  }

  /** Waits only if the checkpoints before this one have filled the memory budget. */
  async addCheckpoint({ step, bytes }: Checkpoint, keep: Keep): Promise<void> {
    // Copied before any wait, and moved from there: the caller's buffer stays the caller's.
    const copy = new Uint8Array(bytes);
    await this.#room;
    this.#room = this.#ask(
      (id) => ({ type: 'checkpoint', id, checkpoint: { step, bytes: copy, keep } }),
      [copy.buffer],
    );
    this.#room.catch(() => {});
  }

  /** Resolves once everything so far is stored. */
  flush(): Promise<void> {
    return this.#ask((id) => ({ type: 'flush', id }));
  }

  #ask(request: (id: number) => Request, moved: ArrayBuffer[] = []): Promise<void> {
    return new Promise((resolve, reject) => {
      this.failed.throwIfAborted();
      this.#waiting.set(++this.#lastId, { resolve, reject });
      this.#post(request(this.#lastId), moved);
    });
  }

  #post(request: Request, moved: ArrayBuffer[] = []): void {
    this.#thread.postMessage(request, moved);
  }

  #fail(message: string): void {
    this.#failure.abort(new Error(`The task's results could not be stored. ${message}`));
    for (const { reject } of this.#waiting.values()) reject(this.failed.reason);
    this.#waiting.clear();
  }
}
