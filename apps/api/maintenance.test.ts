import { randomBytes, randomUUID } from 'node:crypto';
import { mkdtemp, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Binary, ObjectId } from 'mongodb';
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { checkBackup } from '#client';
import { decodeBackup, encodeBackup } from '#protocol/backup';
import { openStore } from '#store';
import { collectionsOf } from '../../libs/store/database.ts';
import { CURRENT_FORMAT } from '../../libs/store/format.ts';
import { BACKED_UP, LEFT_OUT } from '../../libs/store/maintenance/collections.ts';
import { bytes, collect, dataset, failure, PATIENCE, sha256Of, useHub } from './testing/hub.ts';

const MB = 2 ** 20;
const LONG_AGO = new Date(1);
const GRID = { algorithm: 'grid', space: { lr: { values: [0.1, 0.2] } } };

const hub = useHub();
let folder, store;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'runyard-backup-'));
  store = await openStore({
    mongoUrl: hub.mongo.url,
    leaseSeconds: 600,
    graceSeconds: 600,
    observer: { queued: async () => {}, event() {} },
    completeParams: (_recipe, given) => given,
  });
});
beforeEach(() => wipe());
afterAll(async () => {
  await store?.close();
  await rm(folder, { recursive: true });
});

const table = (name: string) => hub.db.collection(name);
const tableNames = async () => (await hub.db.collections()).map(({ collectionName }) => collectionName);
const restore = (path: string, projects?: string[]) => hub.client.maintenance.restore(path, projects);
const framesOf = async (path: string) => collect(decodeBackup(Readable.from([await readFile(path)])));
const point = (step: number, value = step) => ({ key: 'loss', step, value });
const checkpoint = (step: number) => ({ step, content: bytes(`state ${step}`), keep: 1 });

/** Far quicker than a new database, with all its indexes. */
async function wipe() {
  await Promise.all(Object.values(collectionsOf(hub.db)).map((each) => each.deleteMany({})));
}

async function backUp(projects?: string[]) {
  const path = join(folder, randomUUID());
  return { path, ...(await hub.client.maintenance.backup(path, projects)) };
}

async function saved(content) {
  const path = join(folder, randomUUID());
  await writeFile(path, content);
  return path;
}

/** Every record and every blob's readers, but for what a restore is meant to change. */
async function contents() {
  const projection = { restore: 0, 'attempts.tokenHash': 0 };
  const records = BACKED_UP.map(async (name) => [
    name,
    await table(name).find({}, { projection }).sort({ _id: 1 }).toArray(),
  ]);
  const blobs = await table('blobs').find({ state: 'stored' }).sort({ sha256: 1 }).toArray();
  return {
    ...Object.fromEntries(await Promise.all(records)),
    blobs: blobs.map(({ sha256, size, projects }) => ({ sha256, size, projects: projects.sort() })),
  };
}

async function faults() {
  return (await collect(store.dataCheck.run(true))).flatMap((step) => step.faults);
}

async function mlflow(path: string, json?: object) {
  return (await hub.request(`/api/2.0/mlflow/${path}`, { json })).json();
}

async function register(name: string, modelId: string) {
  await mlflow('registered-models/create', { name });
  return (await mlflow('model-versions/create', { name, source: `models:/m-${modelId}` })).model_version;
}

/** A project with a record in every collection. */
async function filledProject() {
  const p = await hub.project();
  const sweep = await p.sweep(GRID, { tags: { 'a.b': 1, $x: '模型' } });
  const run = await p.claim();
  await run.writer.logMetrics([NaN, Infinity, -Infinity, 0.1].map((value, step) => point(step, value)));
  await run.writer.appendLogs([{ text: 'Tribeč \0 \u001b[31m' }]);
  await run.writer.saveCheckpoint(checkpoint(3));
  await run.writer.saveFile('empty.txt', bytes(''));
  const use = { cores: 1, memoryBytes: 2 ** 40, gpuShare: null, gpuMemoryBytes: null };
  await run.writer.addResourceSample({ at: new Date().toISOString(), ...use });
  const { modelId } = await run.succeed({ val_accuracy: 0.9 });
  await (await p.claim()).succeed({ val_accuracy: 0.8 });
  await store.scheduler.advance(sweep.id);
  await p.aliases.set('production', modelId);
  await p.architectures.save('small', { definition: { layers: 1 } });
  await p.logs.add([{ split: 'training', values: { loss: 1 } }]);
  await register('shared', modelId);
  return { ...p, modelId, sweepId: sweep.id };
}

/** Makes a backup that stands still, just after the first frame that matches, while `meanwhile` runs. */
async function backUpAround(isPlace, meanwhile) {
  const frames = [];
  let isDone = false;
  for await (const frame of decodeBackup(store.maintenance.backup())) {
    frames.push(frame);
    if (isDone || !isPlace(frame)) continue;
    isDone = true;
    await meanwhile();
  }
  expect([isDone, frames.at(-1).value.warnings]).toEqual([true, []]);
  return saved(encodeBackup(frames));
}

async function addRunner({ name }) {
  const slots = [{ device: 'cpu' }];
  await hub.client.runners.register(name, { name: 'tester', hostname: 'there', queues: [name], slots });
}

describe('a backup', () => {
  it('has every collection, or names the reason why not', async () => {
    await filledProject();
    const { path, records } = await backUp();
    expect(Object.keys(records).sort()).toEqual(BACKED_UP.toSorted());
    await wipe();
    await restore(path);
    const known = collectionsOf(hub.db);
    const decided = [...BACKED_UP, ...Object.keys(LEFT_OUT)];
    const tables = decided.map((name) => known[name]?.collectionName ?? name);
    expect(Object.keys(known).filter((name) => !decided.includes(name))).toEqual([]);
    expect((await tableNames()).filter((name) => !tables.includes(name))).toEqual([]);
  });

  it('gives back all projects at once, or one at a time, and only once', async () => {
    const [a, b] = await Promise.all([filledProject(), filledProject()]);
    const before = await contents();
    const [all, onlyA] = [await backUp(), await backUp([a.name])];
    expect((await stat(all.path)).mode & 0o777).toBe(0o600);
    expect(await checkBackup(onlyA.path)).toMatchObject({ projects: [a.name], records: { tasks: 2 } });
    expect((await readFile(onlyA.path)).includes(b.name)).toBe(false);

    await wipe();
    expect(await restore(all.path)).toMatchObject({ records: all.records, blobs: all.blobs, queued: 0 });
    expect(await contents()).toEqual({ ...before, registeredModels: [expect.anything()] });
    expect(await faults()).toEqual([]);
    await a.aliases.remove('production');
    expect(await restore(all.path)).toMatchObject({ projects: [], alreadyRestored: all.projects });
    expect(await a.aliases.list()).toEqual([]);

    await wipe();
    await restore(all.path, [b.name]);
    expect(JSON.stringify(await contents())).not.toContain(a.name);
    await restore(onlyA.path);
    expect(await contents()).toEqual({ ...before, registeredModels: [expect.anything()] });
    expect(await register('shared', a.modelId)).toMatchObject({ version: '3' });
    expect(await a.datasets.create(dataset('cora', 'more edges'))).toMatchObject({ version: 2 });
  });

  it('holds no token, and leaves those of the hub alone', async () => {
    const p = await hub.project();
    const run = await p.begin();
    const old = await hub.client.tokens.create({ name: 'old', role: 'admin' });
    const { path } = await backUp();
    const file = await readFile(path);
    const { eventKey } = await table('meta').findOne();
    const secrets = [eventKey, ...[old.token, run.token].map((token) => sha256Of(bytes(token)))];
    expect(secrets.filter((secret) => file.includes(secret))).toEqual([]);

    await wipe();
    const { token } = await hub.client.tokens.create({ name: 'new', role: 'read', projects: [p.name] });
    await restore(path);
    expect(await hub.connect({ token }).project(p.name).tasks.get(run.id)).toMatchObject({ id: run.id });
    await expect(hub.connect({ token: old.token }).projects.list()).rejects.toMatchObject(
      failure('unauthorized'),
    );
    await expect(run.writer.logMetrics([point(1)])).rejects.toMatchObject(failure('unauthorized'));
  });

  it('names an unknown project, and leaves no file', async () => {
    await hub.client.project('vision').datasets.create(dataset());
    const place = join(folder, 'unknown');
    await expect(hub.client.maintenance.backup(join(place, 'file'), ['visoin'])).rejects.toMatchObject(
      failure('not-found', 'vision'),
    );
    expect(await readdir(place)).toEqual([]);
    await expect(restore((await backUp()).path, ['visoin'])).rejects.toMatchObject(
      failure('not-found', 'vision'),
    );
  });

  it('reads past a page of records that were all made at one time', async () => {
    const project = hub.client.project('many');
    const entry = (step) => ({ split: 'training', values: { step } });
    await project.logs.add(Array.from({ length: 450 }, (_, step) => entry(step)));
    await table('logRecords').updateMany({}, { $set: { createdAt: LONG_AGO } });
    expect((await backUp()).records.logRecords).toBe(450);
  });

  it('goes on past a damaged or missing blob, and names it', async () => {
    const p = await hub.project();
    const [altered, missing] = [randomBytes(2 * MB), bytes('missing')];
    const files = [altered, missing].map((content, i) => ({ name: `${i}.bin`, content }));
    await p.datasets.create(dataset('broken', '', { files }));
    await table('content.chunks').updateOne({ n: 1 }, { $set: { data: new Binary(Buffer.alloc(MB)) } });
    await table('blobs').deleteOne({ sha256: sha256Of(missing) });
    const { path, warnings } = await backUp();
    expect(warnings).toEqual([missing, altered].map((lost) => expect.stringContaining(sha256Of(lost))));

    await wipe();
    expect(await restore(path)).toMatchObject({ blobs: 1, records: { datasets: 2 }, warnings });
    expect(String(await p.blobs.read(p.cora.files[0]))).toBe('edges');
    expect(await p.blobs.has(sha256Of(altered))).toBe(false);
  });
});

describe('a backup during writes', () => {
  it('queues a running task again, to resume from its checkpoint at no cost of an attempt', async () => {
    const p = await hub.project();
    const run = await p.begin({ max_attempts: 1 });
    await run.writer.logMetrics([1, 2, 3].map((step) => point(step)));
    await run.writer.saveCheckpoint(checkpoint(2));
    await run.saveModel({ val_accuracy: 0.1 });
    const { path } = await backUp();
    expect(await run.renew()).toBe('held');

    await wipe();
    expect(await restore(path)).toMatchObject({ queued: 1 });
    await addRunner(p);
    const again = await p.claim();
    expect(again).toMatchObject({ id: run.id, attempt: 2, checkpoint: { step: 2 } });
    expect(String(await again.own.blobs.read(again.checkpoint))).toBe('state 2');
    expect((await p.tasks.metrics(run.id)).items.map(({ step }) => step)).toEqual([1, 2]);
    const { attempts } = await again.succeed({ val_accuracy: 0.5 });
    expect(attempts.map(({ outcome }) => outcome)).toEqual(['released', 'succeeded']);
    expect((await p.models.list()).items).toMatchObject([{ metrics: { val_accuracy: 0.5 } }]);
  });

  it('keeps the content of what is deleted after it was read, and then lets it go', async () => {
    const p = await hub.project();
    const path = await backUpAround(
      ({ value }) => value === 'versionCounters',
      async () => {
        await p.datasets.delete(p.cora.id);
        expect(await hub.client.maintenance.collectGarbage()).toMatchObject({ bytes: 0, held: { count: 1 } });
      },
    );
    expect(await hub.client.maintenance.collectGarbage()).toMatchObject({ blobs: { count: 1 } });
    await wipe();
    await restore(path);
    expect(String(await p.blobs.read((await p.datasets.get('cora')).files[0]))).toBe('edges');
  });

  it('leaves out what an attempt wrote that began after its task was read', async () => {
    const p = await hub.project();
    const first = await p.begin();
    await first.writer.logMetrics([point(1)]);
    await first.writer.saveCheckpoint(checkpoint(1));
    await first.finish({ outcome: 'failed', retryable: true, reason: 'Bad luck.' });
    const path = await backUpAround(
      ({ value }) => value === 'tasks',
      async () => {
        const { writer } = await p.claim(first.id);
        await writer.logMetrics([point(2), point(2000)]);
        await writer.appendLogs([{ text: 'later' }]);
        await writer.saveCheckpoint({ ...checkpoint(2), keep: 2 });
      },
    );
    await wipe();
    await restore(path);
    await addRunner(p);
    expect(await p.claim()).toMatchObject({ attempt: 2, checkpoint: { step: 1 } });
    expect((await p.tasks.metrics(first.id)).items).toMatchObject([point(1)]);
    expect((await p.tasks.logs(first.id)).items).toEqual([]);
  });

  it('lets a sweep make the trials that came after it was read, each once', async () => {
    const p = await hub.project();
    const space = { lr: { min: 0.001, max: 0.1 } };
    const sweep = await p.sweep({ algorithm: 'tpe', space, trials: 3, concurrency: 1 });
    const runAll = async () => {
      for (let run; await store.scheduler.advance(sweep.id), (run = await p.claim());)
        await run.succeed({ val_accuracy: 0.5 });
    };
    const path = await backUpAround(({ value }) => value === 'sweeps', runAll);
    await wipe();
    expect((await restore(path)).records.tasks).toBeLessThan(3);
    await addRunner(p);
    await runAll();
    const { items } = await p.tasks.list({ sort: 'trial' });
    expect(items).toMatchObject([1, 2, 3].map((trial) => ({ trial, status: 'succeeded' })));
    expect(await p.sweeps.get(sweep.id)).toMatchObject({ status: 'succeeded' });
  });

  it('always has a checkpoint with its content and its points, while they are replaced', async () => {
    const p = await hub.project();
    const { writer, id } = await p.begin();
    const advance = async (step) => {
      await writer.logMetrics([point(step)]);
      await writer.saveCheckpoint(checkpoint(step));
    };
    await advance(1);
    // The worst moment: after the backup has read the checkpoint, and before it holds the content.
    const { db } = store.maintenance.context;
    const { updateMany } = db.blobs;
    db.blobs.updateMany = async (...args) => {
      delete db.blobs.updateMany;
      await advance(2);
      return updateMany.apply(db.blobs, args);
    };
    const path = await saved(store.maintenance.backup());
    await wipe();
    expect(await restore(path)).toMatchObject({ warnings: [] });
    expect((await p.tasks.checkpoints(id)).items).toMatchObject([{ step: 2 }]);
    expect((await p.tasks.metrics(id)).items).toMatchObject([point(1), point(2)]);
    expect(await faults()).toEqual([]);
  });
});

describe('a restore', () => {
  const send = async (body) =>
    (await hub.request('/api/v1/restore', { method: 'POST', body, duplex: 'half' })).json();

  it('shows nothing of a damaged, cut, foreign or newer backup', async () => {
    await hub.project();
    const { path } = await backUp();
    const [file, frames] = [await readFile(path), await framesOf(path)];
    const altered = (kind, value) =>
      buffer(encodeBackup(frames.map((frame) => (frame.kind === kind ? { kind, value } : frame))));
    const newer = await altered('header', { ...frames[0].value, storeFormat: CURRENT_FORMAT + 1 });
    await wipe();
    const [empty, hashes] = [await contents(), await hub.db.command({ dbHash: 1 })];

    await expect(restore(await saved(file.subarray(0, -1)))).rejects.toThrow('is cut short');
    await expect(restore(folder)).rejects.toThrow('is a folder');
    await expect(restore(await saved(newer))).rejects.toThrow(`records of format ${CURRENT_FORMAT + 1}`);
    expect(await send('runyard-backup 2\n')).toMatchObject({ status: 409, code: 'conflict' });
    expect(await send('PK\x03\x04')).toMatchObject({ status: 400, code: 'invalid-request' });
    expect((await hub.db.command({ dbHash: 1 })).collections).toEqual(hashes.collections);

    for (const [body, detail] of [
      [await altered('content', bytes('other')), "content's SHA-256"],
      [file.subarray(0, -1), 'is cut short'],
      [Buffer.from(file).fill('?', file.length - 40, file.length - 39), 'is damaged'],
      [await altered('documents', bytes('\0\0\0\0\0')), 'not BSON'],
      [await altered('collection', 'tokens'), 'collection "tokens"'],
    ]) {
      expect(await send(body)).toMatchObject({
        code: 'hash-mismatch',
        detail: expect.stringContaining(detail),
      });
      expect({ ...(await contents()), blobs: [] }).toEqual(empty);
    }
    expect((await tableNames()).filter((name) => name.startsWith('restores.'))).toEqual([]);
  });

  it('is finished by a repeat, wherever it was cut', async () => {
    const p = await filledProject();
    const before = await contents();
    const [{ path }, another] = [await backUp(), await backUp()];
    const file = await readFile(path);
    await wipe();

    async function* broken() {
      yield file.subarray(0, -100);
      await expect
        .poll(() => table('blobs').countDocuments({ state: 'stored' }), PATIENCE)
        .toBeGreaterThan(0);
      throw new Error('The line is cut.');
    }
    await expect(send(broken())).rejects.toThrow('fetch failed');
    await expect.poll(() => table('restores').countDocuments(), PATIENCE).toBe(0);
    expect((await hub.client.projects.list()).items).toEqual([]);

    async function failAt(collMod) {
      await hub.db.command({ collMod, validator: { never: true } });
      await expect(restore(path)).rejects.toMatchObject(failure('internal'));
      await hub.db.command({ collMod, validator: {} });
    }
    await failAt('datasets');
    await expect(restore(another.path)).rejects.toThrow('partly restored from another backup');
    expect((await backUp()).warnings).toEqual([expect.stringContaining('only partly restored')]);
    await p.architectures.save('small', { definition: { layers: 9 } });
    await expect(restore(path)).rejects.toThrow('"small" was added to the architectures');
    await p.architectures.delete('small');
    await failAt('sweeps');
    await Promise.all([restore(path), restore(path)]);
    expect(await contents()).toEqual(before);
    expect(await faults()).toEqual([]);
  });

  it('refuses a project that has records, and fills one that was emptied', async () => {
    const p = await hub.project();
    const { id, modelId } = await p.train({ val_accuracy: 0.9 });
    await p.aliases.set('production', modelId);
    const { path } = await backUp();
    const second = await p.datasets.create(dataset('cora', 'more edges'));
    const before = await contents();
    await expect(restore(path)).rejects.toMatchObject(failure('conflict', `records in project "${p.name}"`));
    expect(await contents()).toEqual(before);

    await p.aliases.remove('production');
    await p.tasks.delete(id, { models: 'delete' });
    for (const each of [p.cora, second]) await p.datasets.delete(each.id);
    await expect(restore(path)).rejects.toThrow('Restore in a minute');
    await table('deletions').updateMany({}, { $set: { repeatAt: LONG_AGO } });
    await store.deletions.repeatDue();
    await hub.client.projects.tag(p.name, { tags: { owner: 'lab' } });
    await restore(path);
    expect(await p.aliases.get('production')).toMatchObject({ modelId });
    expect(await hub.client.projects.get(p.name)).toMatchObject({ tags: { owner: 'lab' } });
    expect(await p.datasets.create(dataset('cora', 'yet more'))).toMatchObject({ version: 3 });
    expect(await faults()).toEqual([]);
  });

  it("refuses a name that the hub's registry has for another model", async () => {
    const p = await hub.project();
    await register('shared', (await p.train({ val_accuracy: 0.9 })).modelId);
    const { path } = await backUp();
    await wipe();
    await mlflow('registered-models/create', { name: 'shared' });
    await expect(restore(path)).rejects.toThrow('another registered model "shared"');
    expect((await hub.client.projects.list()).items).toEqual([]);
  });

  it('streams a large blob both ways, and never runs far ahead of the slower side', async () => {
    const [size, mostAhead] = [64 * MB, 40 * MB];
    const files = [{ name: 'large.bin', content: randomBytes(size) }];
    await hub.client.project('large').datasets.create(dataset('large', '', { files }));
    const sentByMongo = async () => (await hub.db.command({ serverStatus: 1 })).network.bytesOut;
    const start = await sentByMongo();
    const response = await hub.request('/api/v1/backup');
    for (let last = -Infinity, now; (now = await sentByMongo()) - last > MB; last = now) await sleep(300);
    expect((await sentByMongo()) - start).toBeLessThan(mostAhead);
    const path = await saved(response.body);
    await expect(restore(path)).rejects.toMatchObject(failure('conflict'));

    await wipe();
    const file = await readFile(path);
    async function* measured() {
      for (let at = 0; at < file.length; at += MB) {
        expect(at - (await table('content.chunks').estimatedDocumentCount()) * MB).toBeLessThan(mostAhead);
        yield file.subarray(at, at + MB);
      }
    }
    expect(await store.maintenance.restore(measured())).toMatchObject({ blobBytes: size });
  });
});

it('collects what nothing refers to, and in a dry run only counts it', async () => {
  const p = await filledProject();
  const [unused] = [await p.blobs.upload(bytes('unused')), await p.blobs.upload(bytes('just uploaded'))];
  const chunk = (files_id, text) => table('content.chunks').insertOne({ files_id, n: 0, data: bytes(text) });
  const [moving, stalled] = [new ObjectId(), new ObjectId()];
  const upload = { state: 'uploading', size: 0, projects: [], holds: [], revision: 0 };
  const later = new Date(Date.now() + 600_000);
  // Without the reconciler, which would get to some of it first.
  await hub.api.close();
  await table('blobs').updateOne({ sha256: unused.sha256 }, { $set: { holds: [] } });
  await table('blobs').insertMany([
    { ...upload, _id: moving, checkAt: later },
    { ...upload, _id: stalled, checkAt: LONG_AGO },
  ]);
  await Promise.all([chunk(moving, 'a'), chunk(stalled, 'bb'), chunk(new ObjectId(), 'ccc')]);
  await table('restores').insertMany([
    { _id: 'dead', until: LONG_AGO },
    { _id: 'live', until: later },
  ]);
  for (const id of ['dead', 'live']) await table(`restores.${id}.tasks`).insertOne({ _id: 'x' });
  const garbage = {
    blobs: { count: 1, bytes: 6 },
    uploads: { count: 1, bytes: 2 },
    chunks: { count: 1, bytes: 3 },
    restores: { count: 1, bytes: 16 },
    bytes: 27,
    held: { count: 1, bytes: 13 },
    largest: [{ ...unused, projects: [p.name] }],
  };

  const before = await hub.db.command({ dbHash: 1 });
  expect(await store.maintenance.collectGarbage(true)).toEqual({ ...garbage, dryRun: true });
  expect((await hub.db.command({ dbHash: 1 })).collections).toEqual(before.collections);
  expect(await store.maintenance.collectGarbage(false)).toEqual({ ...garbage, dryRun: false });

  // An API whose clock is a day ahead must not take the rest for expired.
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 24 * 3600_000 });
  try {
    await store.setClock();
    await store.collector.collectDue();
    expect(await store.maintenance.collectGarbage(false)).toMatchObject({ bytes: 0, held: garbage.held });
  } finally {
    vi.useRealTimers();
    await store.setClock();
  }
  expect(await table('content.chunks').countDocuments({ files_id: moving })).toBe(1);
  expect((await tableNames()).filter((name) => name.startsWith('restores.'))).toEqual([
    'restores.live.tasks',
  ]);
  expect(await faults()).toEqual([]);
});
