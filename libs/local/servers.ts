import { join } from 'node:path';
import { SetupError } from './errors.ts';
import { ensureMongo, passwordFileOf, startMongo } from './mongo.ts';
import { ensureRedis, startRedis } from './redis.ts';
import type { Server } from './server.ts';
import { homeFolder, setting } from './settings.ts';

export interface Servers extends Omit<Server, 'url'> {
  mongoUrl: string;
  redisUrl: string;
}

const SCHEMES = {
  RUNYARD_MONGO_URL: ['mongodb://', 'mongodb+srv://'],
  RUNYARD_REDIS_URL: ['redis://', 'rediss://'],
};

/** The address of a server of the user's own. An error never repeats it, since it may hold a password. */
export function namedServer(name: keyof typeof SCHEMES): string | undefined {
  const url = setting(name);
  if (url === undefined || SCHEMES[name].some((scheme) => url.startsWith(scheme))) return url;
  throw new SetupError(`${name} must start with ${SCHEMES[name].join(' or ')}. Correct it, or unset it.`);
}

const mongoFolder = (): string => join(homeFolder(), 'mongodb');

/** Throws if the home's own MongoDB could not open its data. */
export function checkEmbeddedMongo(): void {
  passwordFileOf(mongoFolder());
}

/** Fetches the servers that the user has not named. */
export async function ensureServers(): Promise<void> {
  if (!namedServer('RUNYARD_MONGO_URL')) await ensureMongo(mongoFolder());
  if (!namedServer('RUNYARD_REDIS_URL')) await ensureRedis();
}

async function namedOr(name: keyof typeof SCHEMES, start: () => Promise<Server>): Promise<Server> {
  const url = namedServer(name);
  return url ? { url, crashed: new Promise(() => {}), stop: async () => {} } : start();
}

/** The servers that the user names, and embedded ones in the home for the rest. */
export async function startServers({ redisHost }: { redisHost?: string } = {}): Promise<Servers> {
  await ensureServers();
  const home = homeFolder();
  const starts = [
    namedOr('RUNYARD_MONGO_URL', () => startMongo({ folder: mongoFolder() })),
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
