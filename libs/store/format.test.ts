import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
import { afterAll, beforeAll, beforeEach, expect, it, vi } from 'vitest';
import { startMongo } from '#local';
import { migrateRecords, prepareFormat } from './format.ts';
import { openStore } from './store.ts';

let folder, server, client, db;
const formatOf = async () => (await db.collection('meta').findOne()).format;
const open = (mongoUrl) => openStore({ mongoUrl, leaseSeconds: 1, graceSeconds: 1, observer: {} });
const urlOf = ({ databaseName }) => server.url.replace('/runyard?', `/${databaseName}?`);

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'runyard-store-'));
  server = await startMongo({ folder });
  client = new MongoClient(server.url);
});
beforeEach(() => void (db = client.db(randomUUID())));
afterAll(async () => {
  await client?.close();
  await server?.stop();
  await rm(folder, { recursive: true });
});

it('starts a new store at the current format, without migrating', async () => {
  const migration = vi.fn<() => Promise<void>>();
  await prepareFormat(db, [migration]);
  expect([await formatOf(), migration.mock.calls]).toEqual([2, []]);
});

it('migrates in order and once, though several APIs start together', async () => {
  const first = await prepareFormat(db, []);
  const ran = [];
  const migrations = [1, 2].map((from) => async () => void ran.push([from, await formatOf()].join(' at ')));
  const opened = await Promise.all([1, 2, 3].map(() => prepareFormat(db, migrations)));
  expect([ran, await formatOf()]).toEqual([['1 at 1', '2 at 2'], 3]);
  expect(opened).toEqual([first, first, first]);
});

it('repeats a migration that failed, or whose API died', async () => {
  await prepareFormat(db, []);
  await expect(prepareFormat(db, [() => Promise.reject(new Error('Disk full.'))])).rejects.toThrow(
    'Disk full.',
  );
  expect(await formatOf()).toBe(1);
  await db.collection('meta').updateOne({}, { $set: { lock: { owner: 'dead', renewedAt: new Date(1) } } });
  await prepareFormat(db, [async () => {}]);
  expect(await formatOf()).toBe(2);
});

it('refuses a newer store, and writes nothing to it', async () => {
  await db.collection('meta').insertOne({ _id: 'store', format: 99 });
  await expect(open(urlOf(db))).rejects.toThrow('The store has format 99');
  expect((await db.collections()).map(({ collectionName }) => collectionName)).toEqual(['meta']);
});

it('refuses a format that no release writes', async () => {
  for (const format of ['2', 0, 1.5, null]) {
    await db.collection('meta').replaceOne({ _id: 'store' }, { format }, { upsert: true });
    await expect(prepareFormat(db)).rejects.toThrow(`format is ${JSON.stringify(format)}, which no release`);
  }
});

it("takes a backup's records through the migrations after their format", async () => {
  const ran = [];
  const migrations = [1, 2, 3].map((from) => async () => void ran.push(from));
  await migrateRecords(db, 2, migrations);
  expect(ran).toEqual([2, 3]);
});

it("has GridFS's index before the first upload", async () => {
  await (await open(urlOf(db))).close();
  expect(await db.collection('content.chunks').indexes()).toContainEqual(
    expect.objectContaining({ key: { files_id: 1, n: 1 }, unique: true }),
  );
});

it('refuses a wrong password or a broken URL without repeating it', async () => {
  const wrongPassword = server.url.replace(/:[^:]*@/, ':sesame@');
  for (const url of [wrongPassword, wrongPassword.replace('mongodb:', 'mongo:'), 'mongodb://user:sesame@']) {
    const { message } = await open(url).catch((error) => error);
    expect(message).toContain('RUNYARD_MONGO_URL');
    expect(message).not.toContain('sesame');
  }
});
