import { Worker } from 'node:worker_threads';
import type { Request, Setup } from './outbox-thread.ts';

/** A thread that shows no life for this long will never finish. */
const SILENCE_MS = 30_000;

const sharedCell = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

/** The main thread's handle on the thread that sends. It keeps no process alive, except while one waits for it. */
export class Reporter {
  readonly #heartbeat = sharedCell();
  readonly #closed = sharedCell();
  readonly #thread: Worker;
  readonly #waiting: { resolve(isStored: boolean): void; reject(error: unknown): void }[] = [];
  #failure: Error | undefined;

  constructor(setup: Setup) {
    const workerData = { setup, heartbeat: this.#heartbeat };
    // The script's own flags, such as --input-type, may not suit a thread.
    this.#thread = new Worker(new URL('outbox-thread.js', import.meta.url), { workerData, execArgv: [] });
    this.#thread.on('message', (isStored: boolean) => {
      this.#waiting.shift()?.resolve(isStored);
      if (this.#waiting.length === 0) this.#thread.unref();
    });
    this.#thread.on('error', (cause) => {
      this.#failure = new Error(`The run's logging has stopped: ${cause.message}`, { cause });
      for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
    });
    this.#thread.unref();
  }

  post(request: Request): void {
    if (this.#failure) throw this.#failure;
    this.#thread.postMessage(request, []);
  }

  /** Whether all that was posted so far has reached the API. If not, it is in the spool. */
  flush(): Promise<boolean> {
    return this.#ask({ type: 'flush' });
  }

  close(): Promise<boolean> {
    return this.#ask({ type: 'close', done: this.#closed }).finally(() => this.#thread.terminate());
  }

  /** For a process that is exiting, and has no event loop left. */
  closeSync(): void {
    this.post({ type: 'close', done: this.#closed });
    for (let beat = -1; beat !== Atomics.load(this.#heartbeat, 0);) {
      beat = Atomics.load(this.#heartbeat, 0);
      if (Atomics.wait(this.#closed, 0, 0, SILENCE_MS) !== 'timed-out') return;
    }
  }

  #ask(request: Request): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.post(request);
      this.#waiting.push({ resolve, reject });
      this.#thread.ref();
    });
  }
}
