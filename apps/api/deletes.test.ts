import { ObjectId } from 'mongodb';
import { describe, expect, it } from 'vitest';
import { bytes, dataset, failure, PATIENCE, sha256Of, useHub } from './testing/hub.ts';
import { restProject } from './testing/rest.ts';

const hub = useHub();
const GRID = { algorithm: 'grid', space: { hidden: { values: [8, 16] } } };
const chunks = () => hub.db.collection('content.chunks').countDocuments();

const MAKERS = {
  datasets: (p, tags) => p.datasets.create(dataset('extra', JSON.stringify([p.name, tags]), { tags })),
  models: async (p, tags) => p.post('models', { name: 'm', tags, weights: await p.upload() }),
  tasks: (p, tags) => p.submit({ tags }),
  sweeps: (p, tags) => p.sweep(GRID, { tags }),
  logs: (p, values) =>
    p.post('logs', { batchId: JSON.stringify(values), entries: [{ split: 'testing', values }] }),
  architectures: (p, tags) =>
    p.call('PUT', `architectures/${Object.values(tags)[0]}`, { json: { definition: {}, tags } }),
};

describe.each(Object.entries(MAKERS))('%s', (kind, make) => {
  const fieldOf = (key) => `${kind === 'logs' ? 'values' : 'tags'}.${key}`;
  async function projectWith(...tagSets) {
    const p = await restProject(hub);
    await p.datasets.delete('cora@1');
    if (kind === 'tasks' || kind === 'sweeps') await p.datasets.create(dataset());
    for (const tags of tagSets) await make(p, tags);
    return p;
  }

  it('are counted and deleted by a filter on any key, in their project alone', async () => {
    const keys = ['a.b', '$x', 'a > 0.5', '__proto__'];
    const p = await projectWith(...keys.map((key, index) => ({ [key]: index })));
    const other = await projectWith({ 'a.b': 0 });
    for (const [index, key] of keys.entries()) {
      const where = { [fieldOf(key)]: { $gte: 0 } };
      expect([await p.count(kind, where), await p.remove(kind, { where, dryRun: true })]).toEqual([1, 1]);
      expect(await p.count(kind)).toBe(keys.length - index);
      expect([await p.remove(kind, { where }), await p.remove(kind, { where })]).toEqual([1, 0]);
    }
    expect([await p.items(kind), await other.count(kind)]).toEqual([[], 1]);
  });

  it('all go only on an explicit all', async () => {
    const p = await projectWith({ n: 1 }, { n: 2 });
    const empties = [{}, { $and: [{}] }, { $or: [{ id: 'x' }, {}] }].map((where) => ({ where }));
    for (const query of [{}, { all: false }, { dryRun: true }, ...empties]) {
      await expect(p.remove(kind, query)).rejects.toMatchObject(failure('invalid-request', 'all=true'));
    }
    for (const query of [{ all: 'yes' }, { all: true, dryrun: true }, { all: true, where: { nmae: 'x' } }]) {
      await expect(p.remove(kind, query)).rejects.toMatchObject(failure('invalid-request'));
    }
    await expect(p.remove(kind, { where: null })).rejects.toMatchObject(failure('invalid-request'));
    expect(await p.remove(kind, { all: true, where: { [fieldOf('n')]: 3 } })).toBe(0);
    expect([await p.remove(kind, { all: true }), await p.count(kind)]).toEqual([2, 0]);
  });
});

it("frees GridFS's chunks at once, but for content that another record shares", async () => {
  const p = await restProject(hub);
  const before = await chunks();
  const shared = await p.upload(Buffer.alloc(2 * 2 ** 20 + 1, p.name));
  const files = [{ name: '模型.bin', ...shared }];
  await p.post('datasets', { name: 'big', kind: 'files', summary: {}, files });
  await p.post('models', { name: 'saved', files, weights: await p.upload() });
  await p.post('tasks', { script: 'true', snapshot: { ...(await p.upload()), git: null } });
  await p.sweep(GRID);
  const run = await p.claim();
  await run.writer.saveCheckpoint({ step: 1, keep: 1, content: bytes(`checkpoint ${p.name}`) });
  await run.writer.logMetrics([{ key: 'loss', step: 1, value: 1 }]);
  await run.succeed({ val_accuracy: 1 });
  await p.post('logs', { batchId: 'b', taskId: run.id, entries: [{ split: 'training', values: { a: 1 } }] });
  const added = async () => (await chunks()) - before;
  expect(await added()).toBe(7);

  await p.remove('datasets', { where: { name: 'big' } });
  expect(await added()).toBe(7);
  await p.remove('models', { where: { name: 'saved' } });
  expect(await added()).toBe(3);
  await p.remove('sweeps', { where: { status: 'running' }, models: 'delete' });
  expect([await added(), await p.count('tasks'), await p.count('models'), await p.count('logs')]).toEqual([
    1, 1, 0, 0,
  ]);
  expect(await hub.db.collection('points').countDocuments({ taskId: run.id })).toBe(0);
  await p.remove('tasks', { all: true });
  expect(await added()).toBe(0);
});

it('deletes nothing if one match is in use, and says which and by whom', async () => {
  const p = await restProject(hub);
  await p.datasets.create(dataset('idle'));
  const { modelId, id: makerId } = await p.train({ val_accuracy: 1 });
  await p.train({ val_accuracy: 0 });
  const user = await p.submitScript({ dataset: 'cora', from_model: modelId });
  await p.post('runs', { dataset: 'idle' });

  const refusal = (subject) =>
    failure('conflict', `Nothing was deleted. ${subject} is needed by task ${user.id}`);
  for (const dryRun of [true, false]) {
    await expect(p.remove('datasets', { all: true, dryRun })).rejects.toMatchObject(
      refusal('Dataset cora@1'),
    );
    await expect(p.remove('models', { all: true, dryRun })).rejects.toMatchObject(
      refusal(`Model ${modelId}`),
    );
  }
  const withModels = { where: { kind: 'train' }, models: 'delete' };
  await expect(p.remove('tasks', withModels)).rejects.toMatchObject(refusal(`Model ${modelId}`));
  expect([await p.count('datasets'), await p.count('models'), await p.count('tasks')]).toEqual([2, 2, 4]);

  expect(await p.remove('datasets', { where: { name: 'idle' } })).toBe(1);
  expect(await p.remove('tasks', { where: { id: { $in: [makerId, user.id] } }, models: 'delete' })).toBe(2);
  expect(await p.remove('models', { all: true })).toBe(1);
  expect(await p.items('tasks', { where: { kind: 'train' } })).toMatchObject([{ modelId: null }]);
});

it('deletes no model if one that matches has an alias', async () => {
  const p = await restProject(hub);
  const { modelId } = await p.train({ val_accuracy: 1 });
  await p.train({ val_accuracy: 0 });
  await p.call('PUT', 'aliases/production', { json: { model: modelId } });
  for (const [kind, query] of [['models'], ['tasks', { models: 'delete' }]]) {
    await expect(p.remove(kind, { all: true, ...query })).rejects.toMatchObject(
      failure('conflict', '@production'),
    );
  }
  expect([await p.remove('tasks', { all: true }), await p.count('models')]).toEqual([2, 2]);
});

it('stops a running task, and clears what it wrote during the delete', async () => {
  const p = await restProject(hub);
  const run = await p.begin();
  await p.remove('tasks', { where: { status: 'running' } });
  expect(await run.renew()).not.toBe('held');
  const points = hub.db.collection('points');
  await points.insertOne({ taskId: run.id, key: 'late', firstStep: 0 });
  await hub.db.collection('deletions').updateMany({ project: p.name }, { $set: { repeatAt: new Date() } });
  await expect.poll(() => points.countDocuments({ taskId: run.id }), PATIENCE).toBe(0);
});

it('deletes 2,000 tasks with their models and weights in a few hundred database operations', async () => {
  const p = await restProject(hub);
  const before = await chunks();
  const { id, modelId } = await p.train({ val_accuracy: 1 });
  const one = (name, filter) => hub.db.collection(name).findOne(filter);
  const [task, model] = [await one('tasks', { _id: id }), await one('models', { _id: modelId })];
  const blob = await one('blobs', { sha256: model.weights.sha256 });
  const [file, chunk] = [
    await one('content.files', { _id: blob._id }),
    await one('content.chunks', { files_id: blob._id }),
  ];
  const copies = Array.from({ length: 1999 }, () => {
    const _id = new ObjectId();
    const [own, sha256] = [_id.toHexString(), sha256Of(_id.id)];
    return {
      tasks: { ...task, _id: own, modelId: own, attempts: [], requestKey: own },
      models: { ...model, _id: own, taskId: own, weights: { ...model.weights, sha256 }, requestKey: own },
      'content.files': { ...file, _id },
      'content.chunks': { ...chunk, _id, files_id: _id },
      blobs: { ...blob, _id, sha256 },
    };
  });
  for (const name of Object.keys(copies[0]))
    await hub.db.collection(name).insertMany(copies.map((copy) => copy[name]));
  expect(await chunks()).toBe(before + 2000);

  const operations = async () =>
    Object.values((await hub.db.command({ serverStatus: 1 })).opcounters).reduce((sum, count) => sum + count);
  const start = await operations();
  expect(await p.remove('tasks', { all: true, models: 'delete' })).toBe(2000);
  expect((await operations()) - start).toBeLessThan(1000);
  expect([await p.count('tasks'), await p.count('models'), await chunks()]).toEqual([0, 0, before]);
});

it("lets a script's token read and add, but neither delete nor tag what is not its own", async () => {
  const p = await restProject(hub);
  const { token, task } = await p.beginScript();
  const recipe = await p.begin();
  for (const kind of Object.keys(MAKERS)) {
    for (const path of [kind, `counts/${kind}`]) {
      await p.call('GET', path, { token });
      await expect(p.call('GET', path, { token: recipe.token })).rejects.toMatchObject(failure('forbidden'));
    }
    await expect(p.remove(kind, { all: true, token })).rejects.toMatchObject(failure('forbidden'));
  }
  const made = { name: 'made', kind: 'files', summary: {}, files: p.cora.files };
  expect(await p.post('datasets', made, token)).toMatchObject({ version: 1 });
  await expect(p.post('datasets', made, recipe.token)).rejects.toMatchObject(failure('forbidden'));
  const tag = (path) => p.call('PATCH', path, { token, json: { tags: { mine: true } } });
  expect((await tag(`tasks/${task.id}`)).tags).toEqual({ mine: true });
  for (const path of [`tasks/${recipe.id}`, 'datasets/cora']) {
    await expect(tag(path)).rejects.toMatchObject(failure('forbidden'));
  }
});
