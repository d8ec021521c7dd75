import { Queue } from 'bullmq';
import { Redis } from 'ioredis';

/** A job holds only a task's id. */
export interface JobData {
  taskId: string;
}

export const PREFIX = 'runyard';

/** A connection that reconnects for ever, and fails its commands at once while it is down. */
export function connect(url: string, onError: (error: Error) => void): Redis {
  const redis = new Redis(url, {
    enableOfflineQueue: false,
    maxRetriesPerRequest: null,
    commandTimeout: 2000,
    connectTimeout: 2000,
    disconnectTimeout: 100,
    autoResubscribe: false,
    retryStrategy: (tries): number => Math.min(tries * 100, 1000),
  });
  // One report for each outage, not one for each try.
  let reported = false;
  redis.on('ready', () => (reported = false));
  redis.on('error', (error) => {
    if (!reported) onError(error);
    reported = true;
  });
  return redis;
}

/** Resolves when the first try to connect has worked or failed. */
export function firstTry(redis: Redis): Promise<void> {
  if (redis.status === 'ready') return Promise.resolve();
  return new Promise((resolve) => {
    for (const event of ['ready', 'error', 'close']) redis.once(event, () => resolve());
  });
}

/** Channels span a server's databases, so hubs that share a server are told apart by number. */
export function channel(redis: Redis, name: string): string {
  return `${PREFIX}:${redis.options.db ?? 0}:${name}`;
}

export type Lane = 'built-in' | 'script';

/** Scripts wait apart, or a runner that cannot run one would still take its job. No queue's name has a plus. */
export function laneOf(queue: string, lane: Lane): string {
  return lane === 'script' ? `${queue}+scripts` : queue;
}

export function openQueue(name: string, connection: Redis): Queue<JobData> {
  const queue = new Queue<JobData>(name, { connection, prefix: PREFIX, skipVersionCheck: true });
  // The connection reports its own errors.
  return queue.on('error', () => {});
}

/** The address at which a runner finds Redis: one that is local to the API means the API's host. */
export function reachableRedisUrl(redisUrl: string, apiUrl: string): string {
  const isLocal = (host: string): boolean => /^(localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/.test(host);
  const redis = new URL(redisUrl);
  const apiHost = new URL(apiUrl).hostname;
  if (!isLocal(redis.hostname) || (isLocal(apiHost) && redis.hostname !== '0.0.0.0')) return redisUrl;
  redis.hostname = apiHost;
  return redis.href;
}
