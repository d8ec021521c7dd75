import { join } from 'node:path';
import { ensureMongo, startMongo } from './mongo.ts';
import { ensureRedis, startRedis } from './redis.ts';
import type { Server } from './server.ts';
import { homeFolder, setting } from './settings.ts';

export interface Servers extends Omit<Server, 'url'> {
  mongoUrl: string;
  redisUrl: string;
}

/** Fetches the servers that the user has not named. */
export async function ensureServers(): Promise<void> {
  if (!setting('RUNYARD_MONGO_URL')) await ensureMongo();
  if (!setting('RUNYARD_REDIS_URL')) await ensureRedis();
}

async function namedOr(name: string, start: () => Promise<Server>): Promise<Server> {
  const url = setting(name);
  return url ? { url, crashed: new Promise(() => {}), stop: async () => {} } : start();
}

/** The servers that the user names, and embedded ones in the home for the rest. */
export async function startServers({ redisHost }: { redisHost?: string } = {}): Promise<Servers> {
  await ensureServers();
  const home = homeFolder();
  const starts = [
    namedOr('RUNYARD_MONGO_URL', () => startMongo({ folder: join(home, 'mongodb') })),
    namedOr('RUNYARD_REDIS_URL', () => startRedis({ folder: join(home, 'redis'), host: redisHost })),
  ] as const;
  const stop = async (): Promise<void> => {
    await Promise.allSettled(starts.map(async (start) => (await start).stop()));
  };
  try {
    const [mongo, redis] = await Promise.all(starts);
    return {
      mongoUrl: mongo.url,
      redisUrl: redis.url,
      crashed: Promise.race([mongo.crashed, redis.crashed]),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
