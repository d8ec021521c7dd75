import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { LIMITS } from '#protocol/wire';
import { channel, connect, firstTry, laneOf, openQueue, PREFIX, type JobData } from './redis.ts';

interface QueuedTask {
  id: string;
  kind?: string;
  queue: string;
  priority: number;
  /** Grows each time that the task is queued. BullMQ silently ignores a job id that it knows. */
  turn: number;
}

const REBUILD_SECONDS = 30;

/** The API's side of the queues. */
export class TaskProducer {
  readonly #redis: Redis;
  readonly #queues = new Map<string, Queue<JobData>>();
  #mayLackJobs = true;

  private constructor(redis: Redis) {
    this.#redis = redis.setMaxListeners(0);
  }

  /** Resolves even if Redis is down. */
  static async open(redisUrl: string, onError: (error: Error) => void): Promise<TaskProducer> {
    const redis = connect(redisUrl, onError);
    await firstTry(redis);
    return new TaskProducer(redis);
  }

  /** Safe to repeat. It never fails: what could not be added is added by the next rebuild. */
  async add(tasks: readonly QueuedTask[]): Promise<void> {
    try {
      if (this.#redis.status !== 'ready') throw new Error('Redis is down.');
      for (const name of new Set(tasks.map(laneFor))) {
        await this.#queue(name).addBulk(tasks.filter((task) => laneFor(task) === name).map(toJob));
        await this.#redis.publish(channel(this.#redis, `wake:${name}`), '');
      }
    } catch {
      this.#mayLackJobs = true;
      await this.#closeQueues();
    }
  }

  /** Whether the caller should add every queued task again: after a flush or a failure, and now and then. */
  async needsRebuild(): Promise<boolean> {
    try {
      const markWasGone = await this.#redis.set(`${PREFIX}:rebuilt`, '', 'EX', REBUILD_SECONDS, 'NX');
      const needed = markWasGone !== null || this.#mayLackJobs;
      this.#mayLackJobs = false;
      return needed;
    } catch {
      this.#mayLackJobs = true;
      return false;
    }
  }

  async close(): Promise<void> {
    await this.#closeQueues();
    this.#redis.disconnect();
  }

  #queue(name: string): Queue<JobData> {
    const queue = this.#queues.get(name) ?? openQueue(name, this.#redis);
    this.#queues.set(name, queue);
    return queue;
  }

  async #closeQueues(): Promise<void> {
    const queues = [...this.#queues.values()];
    this.#queues.clear();
    await Promise.allSettled(queues.map((queue) => queue.close()));
  }
}

function laneFor({ queue, kind }: QueuedTask): string {
  return laneOf(queue, kind === 'script' ? 'script' : 'built-in');
}

function toJob({ id, priority, turn }: QueuedTask): Parameters<Queue<JobData>['addBulk']>[0][number] {
  // BullMQ runs low numbers first, and a job without one ahead of all, so every job gets one from 1.
  const opts = { jobId: `${id}-${turn}`, priority: LIMITS.priority + 1 - priority };
  return {
    name: 'task',
    data: { taskId: id },
    opts: { ...opts, removeOnComplete: true, removeOnFail: true },
  };
}
