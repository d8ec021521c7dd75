import { once } from 'node:events';
import { mkdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { Redis } from 'ioredis';
import { MongoClient } from 'mongodb';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { ensureMongo, startMongo } from './mongo.ts';
import { ensureRedis, startRedis } from './redis.ts';
import { descendants, inOtherProcess, isAlive, processInfo, scratchFolder, until } from './testing/index.ts';
import { findProgram } from './programs.ts';
import { MONGO, partFolder } from './wheels.ts';

afterEach(() => vi.unstubAllEnvs());

async function withMongo(url, work) {
  const client = new MongoClient(url);
  return work(client.db().collection('notes')).finally(() => client.close());
}

it('keeps MongoDB behind a password, and its data across a killed owner', async () => {
  const folder = scratchFolder();
  const owner = inOtherProcess(`console.log((await local.startMongo({ folder: '${folder}' })).url)`);
  const url = new URL((await until(() => owner.stdout)).trim());
  await withMongo(url.href, (notes) => notes.insertOne({ text: 'kept' }));
  await expect(withMongo(`mongodb://${url.host}/runyard`, (notes) => notes.findOne())).rejects.toThrow(
    /requires authentication/,
  );
  const family = descendants(owner.child.pid);
  expect(family.map((pid) => processInfo(pid).command).join()).not.toContain(url.password);

  owner.child.kill('SIGKILL');
  const again = await startMongo({ folder });
  onTestFinished(again.stop);
  expect(await withMongo(again.url, (notes) => notes.findOne())).toMatchObject({ text: 'kept' });
  await until(() => !family.some(isAlive));
});

it('starts Redis on loopback with a private password and no eviction', async () => {
  const folder = scratchFolder();
  const server = await startRedis({ folder });
  onTestFinished(server.stop);
  const client = new Redis(server.url);
  onTestFinished(() => client.disconnect());
  const setting = async (name) => Object.values(await client.config('GET', name)).at(-1);
  expect(await setting('maxmemory-policy')).toBe('noeviction');
  expect(await setting('bind')).toBe('127.0.0.1');
  expect(await setting('requirepass')).toBe(new URL(server.url).password);
  for (const file of ['password', 'redis.conf'])
    expect(statSync(join(folder, file)).mode & 0o777).toBe(0o600);
});

it('tells its owner when a server crashes', async () => {
  const server = await startRedis({ folder: scratchFolder() });
  const pid = descendants().find((each) => /(redis|valkey)-server/.test(processInfo(each).command));
  process.kill(pid, 'SIGKILL');
  expect(await server.crashed).toMatch(/Redis was killed by SIGKILL/);
});

it('names a port that is in use', async () => {
  const stranger = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void stranger.close());
  await once(stranger, 'listening');
  const { port } = stranger.address();
  for (const start of [startRedis, startMongo]) {
    await expect(start({ folder: scratchFolder(), port })).rejects.toThrow(`port ${port}: it is in use`);
  }
});

it('prefers a program on PATH to its own', async () => {
  const bin = join(scratchFolder(), 'bin');
  mkdirSync(bin);
  writeFileSync(join(bin, 'redis-server'), '', { mode: 0o755 });
  vi.stubEnv('PATH', bin);
  expect(await ensureRedis()).toBe(join(bin, 'redis-server'));
});

function installed(path) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, '', { mode: 0o755 });
  return path;
}

it("prefers conda-forge's MongoDB for new data, and keeps old data with the release that wrote it", async () => {
  vi.stubEnv('RUNYARD_CACHE', scratchFolder());
  const [fresh, old, marked] = [scratchFolder(), scratchFolder(), scratchFolder()];
  for (const folder of [old, marked]) installed(join(folder, 'data', 'WiredTiger'));
  installed(join(marked, 'release-8.0'));
  const locks = join(scratchFolder(), 'flock');
  symlinkSync(findProgram('flock'), locks);
  vi.stubEnv('PATH', dirname(locks));

  const wheel = installed(join(partFolder(MONGO), 'mongod'));
  expect(await ensureMongo(fresh)).toBe(wheel);
  await expect(ensureMongo(marked)).rejects.toThrow('Install micromamba, or put mongod on PATH');

  const conda = installed(join(process.env.RUNYARD_CACHE, 'conda-mongodb-8.0.23', 'bin', 'mongod'));
  expect(await Promise.all([fresh, old, marked].map(ensureMongo))).toEqual([conda, wheel, conda]);
});
