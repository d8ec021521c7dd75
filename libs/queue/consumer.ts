import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker, type Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { channel, connect, firstTry, type Lane, laneOf, openQueue, PREFIX, type JobData } from './redis.ts';

export interface ConsumerOptions {
  redisUrl: string;
  queues: readonly string[];
  accepts?: readonly Lane[];
  /** Told once for each outage. The consumer keeps reconnecting. */
  onError(error: Error): void;
}

interface Patience {
  waitMs: number;
  signal?: AbortSignal;
}

interface Source {
  queue: Queue<JobData>;
  worker: Worker<JobData>;
}

/**
 * A runner's side of the queues. A job ends as it is taken, since from then on the lease guards its task:
 *
 *     const taskId = await consumer.next({ waitMs: 1000, signal });
 *     const claim = await client.runners.claim(id, taskId ? { device, taskId } : { device, queues });
 *
 * The second form of the claim keeps a runner working while Redis is out of reach.
 */
export class TaskConsumer {
  readonly #queueNames: readonly string[];
  readonly #redis: Redis;
  readonly #subscriber: Redis;
  readonly #connecting: Promise<void>;
  readonly #waiters = new Set<AbortController>();
  #sources: Source[] | undefined;
  #closed = false;

  constructor({ redisUrl, queues, accepts = ['built-in'], onError }: ConsumerOptions) {
    this.#queueNames = queues.flatMap((queue) => accepts.map((lane) => laneOf(queue, lane)));
    this.#redis = connect(redisUrl, onError).setMaxListeners(0);
    this.#connecting = firstTry(this.#redis);
    this.#subscriber = connect(redisUrl, () => {});
    const channels = this.#queueNames.map((name) => channel(this.#redis, `wake:${name}`));
    const wake = (): void => this.#wake();
    this.#subscriber.on('ready', () => void this.#subscriber.subscribe(...channels).then(wake, wake));
    this.#subscriber.on('message', wake);
  }

  /**
   * The id of the most urgent waiting task, or undefined if none came in time. It never rejects.
   * Call it only for a free slot; several slots may wait at once.
   */
  async next({ waitMs, signal }: Patience): Promise<string | undefined> {
    await this.#connecting;
    const deadline = performance.now() + waitMs;
    let taskId: string | undefined;
    while (!this.#closed && !signal?.aborted) {
      // Listen before looking, or a job that arrives in between would wait for the deadline.
      const isLate = await this.#listening(signal, async (woken) => {
        taskId = await this.#take();
        const left = deadline - performance.now();
        if (taskId === undefined && left > 0) await sleep(left, undefined, { signal: woken }).catch(() => {});
        return left <= 0;
      });
      if (taskId !== undefined || isLate) return taskId;
    }
    return undefined;
  }

  /** Waits until a task is queued, or for `waitMs`, and takes no job: for a runner that picks its own tasks. */
  async nudged({ waitMs, signal }: Patience): Promise<undefined> {
    await this.#listening(signal, (woken) => sleep(waitMs, undefined, { signal: woken }).catch(() => {}));
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#wake();
    await this.#closeSources();
    this.#redis.disconnect();
    this.#subscriber.disconnect();
  }

  /** `woken` aborts when a task is queued, or with `signal`. */
  async #listening<Result>(
    signal: AbortSignal | undefined,
    work: (woken: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const waiter = new AbortController();
    const stopWaiting = (): void => waiter.abort();
    this.#waiters.add(waiter);
    signal?.addEventListener('abort', stopWaiting);
    try {
      return await work(waiter.signal);
    } finally {
      this.#waiters.delete(waiter);
      signal?.removeEventListener('abort', stopWaiting);
    }
  }

  #wake(): void {
    for (const waiter of this.#waiters) waiter.abort();
  }

  async #take(): Promise<string | undefined> {
    if (this.#redis.status !== 'ready') return undefined;
    this.#sources ??= this.#queueNames.map((name) => this.#openSource(name));
    try {
      for (const { worker } of await mostUrgentFirst(this.#sources)) {
        const lock = randomUUID();
        const job = await worker.getNextJob(lock, { block: false });
        if (!job) continue;
        // If Redis lost the job meanwhile, the id is still good.
        await job.moveToCompleted(null, lock, false).catch(() => {});
        return job.data.taskId;
      }
    } catch {
      await this.#closeSources();
    }
    return undefined;
  }

  #openSource(name: string): Source {
    const options = { connection: this.#redis, prefix: PREFIX, skipVersionCheck: true };
    const worker = new Worker<JobData>(name, null, options).on('error', () => {});
    // Returns the job of a runner that died between taking and ending it.
    worker.startStalledCheckTimer().catch(() => {});
    return { queue: openQueue(name, this.#redis), worker };
  }

  async #closeSources(): Promise<void> {
    const sources = this.#sources ?? [];
    this.#sources = undefined;
    await Promise.allSettled(sources.flatMap(({ queue, worker }) => [queue.close(), worker.close(true)]));
  }
}

/** BullMQ orders jobs within a queue only. */
async function mostUrgentFirst(sources: Source[]): Promise<Source[]> {
  if (sources.length === 1) return sources;
  const heads = await Promise.all(
    sources.map(async (source) => ({
      source,
      job: (await source.queue.getJobs('prioritized', 0, 0, true))[0],
    })),
  );
  return heads
    .flatMap(({ source, job }) => (job ? [{ source, job }] : []))
    .sort((a, b) => a.job.priority - b.job.priority || a.job.timestamp - b.job.timestamp)
    .map(({ source }) => source);
}
