import { type Redis, ReplyError } from 'ioredis';
import type { RedisHealth } from '#protocol';
import { connect, firstTry } from './redis.ts';

/** `lastError` is the connection's, which says more than that of a command sent while it is down. */
export async function inspectRedis(redis: Redis, lastError?: Error): Promise<RedisHealth> {
  if (redis.status !== 'ready') return { problem: lastError?.message || 'the connection is closed' };
  try {
    await redis.ping();
    // A hosted server may refuse INFO.
    const info = await redis.info().catch((error: unknown) => {
      if (error instanceof ReplyError) return '';
      throw error;
    });
    const field = (name: string): string | null => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1] ?? null;
    return {
      version: field('valkey_version') ?? field('redis_version'),
      evictionPolicy: field('maxmemory_policy'),
    };
  } catch (error) {
    return { problem: (error as Error).message };
  }
}

/** On a connection of its own. */
export async function probeRedis(url: string): Promise<RedisHealth> {
  if (!URL.canParse(url)) return { problem: 'its address is not a valid URL' };
  let lastError: Error | undefined;
  const redis = connect(url, (error) => (lastError = error));
  await firstTry(redis);
  return inspectRedis(redis, lastError).finally(() => redis.disconnect());
}
