import { join } from 'node:path';
import { type ResourceLimits, Worker } from 'node:worker_threads';
import { packageFolder } from '#local';
import { RunyardError } from '#protocol';
import type { Jobs, Reply, Request } from './jobs-thread.ts';

function explained(error: unknown): unknown {
  const { code, message = '' } = error as Partial<NodeJS.ErrnoException>;
  if (code !== 'ERR_WORKER_OUT_OF_MEMORY' && !message.startsWith('Array buffer allocation failed'))
    return error;
  const fix = 'Use a part of the data, or the `runyard dataset` commands on a machine with more memory.';
  return new RunyardError('too-large', `The API ran out of memory while it read the dataset. ${fix}`);
}

/** The API's handle on a thread of jobs. Whoever makes one must stop it. */
export class JobsThread {
  readonly #worker: Worker;
  readonly #signal: AbortSignal;
  readonly #waiting = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  readonly #abandon = (): void => this.#fail(this.#signal.reason);
  #failure: unknown;
  #lastId = 0;

  /** Its jobs fail as soon as `signal` aborts. */
  constructor(signal: AbortSignal, resourceLimits?: ResourceLimits) {
    signal.throwIfAborted();
    this.#signal = signal;
    signal.addEventListener('abort', this.#abandon);
    // A thread runs compiled files, even where the API runs from its sources.
    const entry = join(packageFolder(), 'dist/apps/api/datasets/jobs-thread.js');
    this.#worker = new Worker(entry, { execArgv: [], resourceLimits })
      .on('message', (reply: Reply) => this.#settle(reply))
      .on('error', (error) => this.#fail(explained(error)))
      .on('exit', (code) => this.#fail(new Error(`A dataset's thread exited with code ${code}.`)));
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  /** A fault in the data is thrown as `invalid-request`. */
  run<Job extends keyof Jobs>(
    job: Job,
    ...inputs: Parameters<Jobs[Job]>
  ): Promise<Awaited<ReturnType<Jobs[Job]>>> {
    return new Promise((resolve, reject) => {
      if (this.hasFailed) throw this.#failure;
      const id = ++this.#lastId;
      this.#waiting.set(id, { resolve, reject });
      this.#worker.postMessage({ id, job, inputs } satisfies Request, []);
    });
  }

  async stop(): Promise<void> {
    this.#signal.removeEventListener('abort', this.#abandon);
    await this.#worker.terminate();
  }

  #settle(reply: Reply): void {
    const waiter = this.#waiting.get(reply.id);
    this.#waiting.delete(reply.id);
    if ('result' in reply) waiter?.resolve(reply.result);
    else if ('refusal' in reply) waiter?.reject(new RunyardError('invalid-request', reply.refusal));
    else waiter?.reject(explained(reply.failure));
  }

  #fail(reason: unknown): void {
    this.#failure ??= reason;
    for (const { reject } of this.#waiting.values()) reject(this.#failure);
    this.#waiting.clear();
  }
}
