import { beforeAll, describe, expect, it } from 'vitest';
import { standingOf } from '../../libs/store/ranking/standing.ts';
import { bytes, dataset, failure, useHub } from './testing/hub.ts';

const hub = useHub();
const post = async (path, json) => (await hub.request(path, { json })).json();

/** A tracked run that logs each metric's curve, and ends. */
async function track(p, name, curves, { params, tags, dataset, saves = false, status = 'succeeded' } = {}) {
  const { id } = await post(`${p.path}/runs`, { name, params, tags, dataset });
  const points = Object.entries(curves).flatMap(([key, values]) =>
    [values].flat().map((value, step) => ({ key, step, value })),
  );
  if (points.length > 0) await p.project.attempt(id).logMetrics(points);
  if (saves) await p.models.save({ name, taskId: id });
  return post(`${p.path}/tasks/${id}/end`, { status });
}

const names = ({ items }) => items.map(({ best }) => best.name).join(' ');
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe.each([
  ['models', () => true, undefined],
  ['tasks without models', () => false, undefined],
  ['both, with two seeds each', (score) => score > 1, [0, 1]],
])('%s that score NaN, 1, 3, 2 and nothing', (_kind, saves, seeds = [undefined]) => {
  let p;
  beforeAll(async () => {
    p = await hub.project();
    for (const [name, score] of Object.entries({ nan: NaN, one: 1, three: 3, two: 2, none: [] }))
      for (const seed of seeds)
        await track(p, name, { score, broken: NaN }, { params: { name, seed }, saves: saves(score) });
  });

  it.each(['own', 'best', 'last'])('have 3 as the best, or 1, by the %s value', async (by) => {
    for (const [goal, order] of Object.entries({ max: 'three two one', min: 'one two three' })) {
      const query = { metric: 'score', goal, by };
      expect(names(await p.ranking.leaderboard(query))).toBe(order);
      expect((await p.models.best(query)).name).toBe(order.split(' ')[0]);
      for (const ask of [(q) => p.models.best(q), (q) => p.ranking.leaderboard(q)])
        await expect(ask({ ...query, metric: 'broken' })).rejects.toMatchObject(
          failure('no-best-model', 'None is best'),
        );
    }
  });
});

it("tells a model's own value from its task's best and last", async () => {
  const p = await hub.project();
  const curves = { kept: [0.5, 0.6, 0.1], peaked: [0.2, 0.9, 0.3], ended: [0.1, 0.2, 0.7] };
  for (const [name, values] of Object.entries(curves)) {
    const { writer, succeed } = await p.begin({ name });
    await writer.logMetrics(values.map((value, step) => ({ key: 'val_accuracy', step, value })));
    await succeed({ val_accuracy: values[0] });
  }
  const best = (query) => p.models.best(query).then(({ name }) => name);
  expect(await Promise.all([{}, { by: 'best' }, { by: 'last' }].map(best))).toEqual(Object.keys(curves));
  expect(await best({ by: 'best', where: { name: { $ne: 'peaked' } } })).toBe('ended');
  expect(await best({ by: 'last', goal: 'min' })).toBe('kept');
});

it('prefers the best mean to the luckiest seed, in a project and in a sweep', async () => {
  const p = await hub.project();
  const scores = { 16: [0.95, 0.6, 0.7], 32: [0.8, 0.82, 0.81], 64: [0.3, 0.31, 0.32] };
  const space = { hidden: { values: [16, 32, 64] }, seed: { values: [0, 1, 2] } };
  const { id: sweepId } = await p.sweep({ algorithm: 'grid', space });
  for (let trial; (trial = await p.claim());)
    await trial.succeed({ val_accuracy: scores[trial.task.params.hidden][trial.task.params.seed] });

  const board = await p.ranking.leaderboard();
  const [first] = board.items;
  expect(first).toMatchObject({ count: 3, mean: expect.closeTo(0.81), deviation: expect.closeTo(0.01, 9) });
  expect(first.best.params).toMatchObject({ hidden: 32, seed: 1 });
  expect(first.params).not.toHaveProperty('seed');
  expect(board).toMatchObject({ warnings: [], lead: { distinct: false } });
  expect(board.lead.message).toContain('cannot be told apart');
  expect([await p.models.best(), (await p.sweeps.get(sweepId)).best]).toEqual([first.best, first.best]);
  const clear = await p.ranking.leaderboard({ where: { sweepId, 'params.hidden': { $gt: 16 } }, limit: 1 });
  expect(clear).toMatchObject({ hasMore: true, items: [first], lead: { distinct: true } });
});

it('counts a seed once, groups nothing that has no seed, and says when seeds diverged', async () => {
  const p = await hub.project();
  for (const [seed, val_f1] of [
    [0, 0.9],
    [0, 0.9],
    [1, 0.7],
    [2, NaN],
  ])
    await track(p, 'seeded', { val_f1 }, { params: { seed } });
  for (const val_f1 of [0.1, Infinity]) await track(p, 'alone', { val_f1 });
  const board = await p.ranking.leaderboard();
  expect(board.items).toMatchObject([
    { mean: Infinity, count: 1, deviation: null, interval: null },
    { mean: expect.closeTo(0.8), count: 2, unscored: 1 },
    { mean: 0.1, count: 1 },
  ]);
  expect(board.lead).toMatchObject({ distinct: false, pValue: null });
  expect(codes(board)).toEqual(['unscored-seeds']);
});

it('chooses on validation where there is no objective, or says how to name a metric', async () => {
  const p = await hub.project();
  await track(p, 'tested', { test_accuracy: 0.9, loss: 1 });
  await expect(p.models.best()).rejects.toMatchObject(
    failure('no-best-model', 'The metrics are: loss, test_accuracy. Name one with --metric'),
  );
  const validated = await track(p, 'validated', { val_loss: 1, test_accuracy: 0.1 });
  await track(p, 'worse', { val_loss: 2, test_accuracy: 0.5 });
  await track(p, 'silent', {});
  expect(await p.models.best()).toEqual(validated);
  expect((await p.models.best({ metric: 'test_accuracy' })).name).toBe('tested');
  expect((await p.models.best({ where: { kind: 'tracked', name: 'worse' } })).name).toBe('worse');
  await track(p, 'late', { test_accuracy: 1 });
  expect(codes(await p.ranking.leaderboard())).toEqual(['newest-unranked']);
});

it('ranks no unfinished, failed or deleted run, provisional model or test task', async () => {
  const p = await hub.project();
  const { modelId } = await p.train({ val_accuracy: 0.1 }, { name: 'honest' });
  const high = { val_accuracy: 1 };
  for (const status of ['running', 'failed']) await track(p, status, high, { status });
  await track(p, 'deleted', high, { tags: { 'mlflow.deleted': true }, saves: true });
  const { id: tested } = await track(p, 'tested', high);
  await hub.db
    .collection('tasks')
    .updateOne({ _id: tested }, { $set: { kind: 'test', inputModelId: modelId } });
  const { id: early } = await p.models.save({ name: 'provisional', metrics: high });
  await hub.db.collection('models').updateOne({ _id: early }, { $set: { provisional: true } });
  expect(names(await p.ranking.leaderboard())).toBe('honest');
  expect(names(await p.ranking.leaderboard({ metric: 'val_accuracy' }))).toBe('honest');
});

it('flags mixed dataset versions and protocols, even below the rows shown', async () => {
  const p = await hub.project();
  const on = (dataset, protocol_negatives) => ({
    dataset,
    tags: { protocol_negatives },
    params: { seed: 0 },
  });
  for (const val_ap of [0.9, 0.8]) await track(p, 'a', { val_ap }, on('cora@1', 'random'));
  await p.datasets.create(dataset('cora', 'more edges'));
  await track(p, 'unscored', { other: 1 }, on('cora@2', 'random'));
  expect(codes(await p.ranking.leaderboard())).toEqual(['newest-unranked']);
  await track(p, 'b', { val_ap: 0.2 }, { ...on('cora@2', 'random'), saves: true });
  await track(p, 'c', { val_ap: 0.1 }, on('cora@1', 'historical'));
  const { warnings } = await p.ranking.leaderboard({ limit: 1 });
  expect(warnings).toMatchObject([
    { code: 'mixed-datasets', where: { 'dataset.name': 'cora', 'dataset.version': 2 } },
    { code: 'mixed-protocols', message: expect.stringContaining('negatives is "historical" or "random"') },
  ]);
  expect(await p.ranking.leaderboard({ where: warnings[0].where })).toMatchObject({
    warnings: [],
    lead: null,
  });
});

it('agrees with a sort of everything, and reads little of it', async () => {
  const p = await hub.project();
  const { id, modelId } = await track(p, 'template', { val_score: 0 }, { saves: true });
  const [tasks, models] = ['tasks', 'models'].map((name) => hub.db.collection(name));
  const task = await tasks.findOneAndDelete({ _id: id });
  const model = await models.findOneAndDelete({ _id: modelId }, { projection: { requestKey: 0 } });
  let state = 7;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const runs = Array.from({ length: 1800 }, (_, i) => {
    const width = Math.floor(i / 3);
    const value = ((width * 37) % 600) + 20 * random();
    const metrics = [
      { key: 'val_other', value: random() },
      { key: 'val_score', value },
    ];
    const params = [
      { key: 'width', value: width },
      { key: 'seed', value: i % 3 },
    ];
    const [_id, modelId] = ['a', 'b'].map((fill) => String(i).padStart(24, fill));
    const summaries = [{ ...task.summaries[0], last: value, min: value, max: value }];
    const ownTask = { ...task, _id, metrics, params, summaries, modelId: width % 2 ? modelId : null };
    return { width, value, task: ownTask, model: { ...model, _id: modelId, taskId: _id, metrics, params } };
  });
  const stamped = (doc) => ({ ...doc, standing: standingOf(doc) });
  await tasks.insertMany(runs.map((run) => stamped(run.task)));
  await models.insertMany(runs.filter((run) => run.task.modelId).map((run) => stamped(run.model)));

  const sums = Array(600).fill(0);
  for (const { width, value } of runs) sums[width] += value;
  const ascending = [...sums.keys()].sort((a, b) => sums[a] - sums[b]);
  // A second condition on the same list must not change which part of the index is read.
  const where = { 'metrics.val_other': { $gte: 0 } };
  for (const [goal, order] of Object.entries({ min: ascending, max: ascending.toReversed() })) {
    for (const by of ['own', 'best', 'last']) {
      const { items } = await p.ranking.leaderboard({ goal, by, where, limit: 25 });
      expect(items.map(({ params }) => params.width)).toEqual(order.slice(0, 25));
    }
  }
  for (const collection of ['models', 'tasks']) {
    const examined = await hub.mostExamined(collection, async () => {
      for (const by of ['own', 'last']) await p.ranking.leaderboard({ by, limit: 3 });
    });
    expect(examined).toBeLessThan(300);
  }
});

describe('an alias', () => {
  it('names a model, remembers its moves, and keeps its model from being deleted', async () => {
    const p = await hub.project();
    const [a, b] = await Promise.all(['a', 'b'].map((name) => p.models.save({ name })));
    for (const model of [a, a]) await p.aliases.set('production', model.id);
    await p.aliases.set('staging', b.id);
    await p.aliases.set('production', '@staging', { note: 'promoted' });
    expect(await p.models.get('@production')).toEqual(b);
    await expect(p.models.delete(b.id)).rejects.toMatchObject(failure('conflict', 'runyard alias remove @'));
    await p.aliases.remove('production');
    expect((await p.aliases.get('production')).history).toMatchObject([
      { modelId: null },
      { modelId: b.id, note: 'promoted' },
      { modelId: a.id, note: null },
    ]);
    expect(await p.aliases.list()).toMatchObject([{ name: 'staging' }]);
    await expect(p.models.get('@production')).rejects.toMatchObject(failure('not-found', '"@staging"'));
    await p.models.delete(a.id);
  });

  it('loses none of several moves at once, and refuses what it cannot mean', async () => {
    const p = await hub.project();
    const models = await Promise.all([...'abcdef'].map((name) => p.models.save({ name })));
    await Promise.all(models.map(({ id }) => p.aliases.set('x', id)));
    const { modelId, history } = await p.aliases.get('x');
    expect([history.length, history[0].modelId]).toEqual([6, modelId]);
    await p.aliases.set('a/b@champion', models[0].id);
    expect(await p.models.get('@champion')).toEqual(models[0]);
    await p.aliases.set('other@champion', models[1].id);
    await expect(p.models.get('@champion')).rejects.toMatchObject(failure('invalid-request', 'a/b@champion'));
    await expect(p.aliases.set('two words', modelId)).rejects.toMatchObject(
      failure('invalid-request', 'letters'),
    );
    await expect((await hub.project()).aliases.set('x', modelId)).rejects.toMatchObject(failure('not-found'));
  });
});

describe('a reproduction', () => {
  function weightsOf(...values) {
    const header = JSON.stringify({ w: { dtype: 'F32', shape: [2], data_offsets: [0, 8] } });
    const parts = [BigUint64Array.of(BigInt(header.length)), Float32Array.from(values)];
    const [length, data] = parts.map(({ buffer }) => Buffer.from(buffer));
    return Buffer.concat([length, bytes(header), data]);
  }
  async function finish({ writer, finish }, val_accuracy, weights, libtorch) {
    await writer.saveModel({
      architecture: {},
      weights,
      metrics: { val_accuracy },
      step: 1,
      versions: { libtorch },
    });
    return finish();
  }

  it('runs on the same dataset version, and names what differs', async () => {
    const p = await hub.project();
    const original = await finish(await p.begin({ params: { seed: 5 } }), 0.8, weightsOf(1, 2), '2.1');
    await p.datasets.create(dataset('cora', 'more edges'));
    await p.tasks.delete(original.id);
    const { id } = await p.ranking.reproduce(original.modelId, { queue: p.name });
    await expect(p.ranking.reproduction(id)).rejects.toMatchObject(failure('conflict', 'queued'));
    const again = await finish(await p.claim(), 0.805, weightsOf(1, 2.25), '2.2');
    expect(again).toMatchObject({ id, params: original.params, dataset: { version: 1 } });
    expect(await p.ranking.reproduction(id)).toMatchObject({
      verdict: 'close',
      weights: { identical: false, largestDifference: 0.25 },
      environment: [{ what: 'libtorch', original: '2.1', copy: '2.2' }],
    });
    expect(await p.ranking.reproduction(id, { tolerance: 1e-7 })).toMatchObject({
      verdict: 'different',
      metrics: { differing: ['val_accuracy'] },
    });
  });

  it('is refused where the code or the data is not there', async () => {
    const p = await hub.project();
    const { modelId } = await p.train({});
    await p.datasets.delete('cora@1');
    const refusals = {
      [modelId]: 'dataset cora@1 has been deleted',
      [(await track(p, 'x', {})).id]: 'no copy of its code',
    };
    for (const [id, cause] of Object.entries(refusals))
      await expect(p.ranking.reproduce(id)).rejects.toMatchObject(failure('conflict', cause));
  });
});
