import { beforeAll, describe, expect, it } from 'vitest';
import { collect, dataset, failure, useHub } from './testing/hub.ts';

const hub = useHub();
const namesIn = async (records, query) =>
  (await collect(records.all(query))).map(({ name }) => name).join(' ');

describe('models that score NaN, 1, 3, 2 and nothing', () => {
  let p;
  beforeAll(async () => {
    p = await hub.project();
    for (const [name, score] of Object.entries({ nan: NaN, one: 1, three: 3, two: 2, none: undefined })) {
      const params = { fanouts: [5, name.length], note: name };
      await p.train({ score, broken: NaN }, { name, params, tags: score > 1 ? { good: true } : {} });
    }
  });

  it('have 3 as the best, or 1', async () => {
    const best = async (query) => (await p.models.best({ metric: 'score', ...query })).name;
    expect([await best(), await best({ goal: 'min' })]).toEqual(['three', 'one']);
    expect(await best({ goal: 'min', where: { 'tags.good': true } })).toBe('two');
  });

  it.each([
    [{ metric: 'broken' }, 'None is best'],
    [{ metric: 'broken', goal: 'min' }, 'None is best'],
    [{ metric: 'scroe' }, 'Did you mean "score"?'],
    [{ where: { name: 'four' } }, 'no model that matches'],
  ])('have no best for %j', (query, message) =>
    expect(p.models.best(query)).rejects.toMatchObject(failure('no-best-model', message)),
  );

  it.each([1, 2, 100])('sort with NaN and missing last both ways, in pages of %i', async (limit) => {
    for (const records of [p.models, p.tasks]) {
      expect(await namesIn(records, { sort: '-metrics.score', limit })).toBe('three two one nan none');
      expect(await namesIn(records, { sort: 'metrics.score', limit })).toBe('one two three nan none');
    }
    expect(await namesIn(p.models, { sort: ['tags.good', '-name'], limit })).toBe('two three one none nan');
    expect(await namesIn(p.models, { limit })).toBe('none two three one nan');
  });

  it.each([
    [{ 'metrics.score': { $lt: 3 } }, 'one two'],
    [{ 'metrics.score': { $lte: Infinity } }, 'one three two'],
    [{ 'metrics.score': { $gt: -Infinity } }, 'one three two'],
    [{ 'metrics.score': { $gt: NaN } }, ''],
    [{ 'metrics.score': { $gte: 2, $lt: 3 } }, 'two'],
    [{ 'metrics.score': NaN }, 'nan'],
    [{ 'metrics.score': null }, 'none'],
    [{ 'metrics.score': { $exists: false } }, 'none'],
    [{ 'metrics.score': { $not: { $gt: 1 } } }, 'nan none one'],
    [{ 'params.fanouts': [5, 4] }, 'none'],
    [{ 'params.note': { $nin: ['nan', 'none'] }, name: { $ne: 'two' } }, 'one three'],
    [{ $or: [{ name: { $regex: '^T', $options: 'i' } }, { name: { $in: ['nan'] } }] }, 'nan three two'],
    [{ name: '$name' }, ''],
    [{ createdAt: { $lt: '2000-01-01' } }, ''],
    [{ createdAt: { $gt: '2000-01-01' }, 'dataset.version': 1, 'tags.good': true }, 'three two'],
  ])('match %o', async (where, names) => {
    expect(await namesIn(p.models, { where, sort: 'name' })).toBe(names);
  });

  it.each([
    [{ where: { $where: 'true' } }, '"$where" is not allowed'],
    [{ where: { name: { $expr: 1 } } }, '"$expr" is not allowed'],
    [{ where: { name: { $regex: '(a+)+$' } } }, 'only plain text'],
    [{ where: { project: 'another' } }, 'no field "project"'],
    [{ where: { 'metric.score': 1 } }, 'Did you mean "metrics.score"?'],
    [{ where: { 'metrics.score': { $gt: 'high' } } }, 'takes a number'],
    [{ where: { createdAt: { $gt: 'yesterday' } } }, 'takes a date'],
    [{ where: { $or: [] } }, 'takes a list'],
    [{ where: { $or: Array(101).fill({}) } }, '100 conditions'],
    [{ where: [1] }, 'A filter is an object'],
    [{ sort: '-nmae' }, 'Did you mean "name"?'],
    [{ limit: 1001 }, 'from 1 to 1000'],
    [{ cursor: 'made up' }, 'The cursor is not from this list'],
    [{ wehre: 1 }, 'Did you mean "where"?'],
  ])('are not listed for %j', (query, message) =>
    expect(p.models.list(query)).rejects.toMatchObject(failure('invalid-request', message)),
  );

  it('are not paged with the cursor of another order', async () => {
    const { nextCursor: cursor } = await p.models.list({ sort: 'name', limit: 1 });
    await expect(p.models.list({ sort: '-name', cursor })).rejects.toMatchObject(failure('invalid-request'));
  });
});

it('picks the best on validation scores unless told, even after a search on test scores', async () => {
  const p = await hub.project();
  await p.train({ val_accuracy: 0.9, test_accuracy: 0.1, val_loss: 2 }, { name: 'validated' });
  const objective = { metric: 'test_accuracy' };
  await p.train({ val_accuracy: 0.5, test_accuracy: 0.9, val_loss: 1 }, { name: 'tested', objective });
  const best = await Promise.all(
    [{}, objective, { metric: 'val_loss' }].map((query) => p.models.best(query)),
  );
  expect(best.map(({ name }) => name)).toEqual(['validated', 'tested', 'tested']);
});

it('keeps, filters and sorts on any key', async () => {
  const p = await hub.project();
  const keys = ['a.b', '$x', 'a > 0.5', '__proto__', 'constructor', 'a,b', ' -x'];
  const valued = (value) => Object.fromEntries(keys.map((key) => [key, value]));
  for (const value of [2, 3, 1]) {
    const { writer, succeed } = await p.begin({ name: `n${value}`, tags: valued(value) });
    await writer.logMetrics(keys.map((key) => ({ key, step: 0, value })));
    await succeed(valued(value));
  }
  for (const key of keys) {
    const { metrics, tags } = await p.models.best({ metric: key });
    expect([metrics, tags].map(Object.entries)).toEqual([3, 3].map(valued).map(Object.entries));
    for (const field of [`metrics.${key}`, `tags.${key}`, `summaries.${key}.max`]) {
      expect(await namesIn(p.tasks, { where: { [field]: { $gt: 1 } }, sort: `-${field}` })).toBe('n3 n2');
    }
  }
});

it('pages through ties and infinities without a skip or a repeat, and finds the best through an index', async () => {
  const p = await hub.project();
  const { modelId } = await p.train({});
  const template = await hub.db.collection('models').findOneAndDelete({ _id: modelId });
  const scoreOf = (i) => [NaN, Infinity, -Infinity, undefined][i % 20] ?? (i * 7) % 31;
  const docs = Array.from({ length: 300 }, (_, i) => ({
    ...template,
    standing: null,
    _id: String(i).padStart(24, '0'),
    name: String(i),
    metrics: [
      { key: 'other', value: -i },
      { key: 'score', value: scoreOf(i) },
      { key: 'rank', value: (i * 7) % 300 },
    ],
  }));
  await hub.db.collection('models').insertMany(docs);
  for (const [sort, sign] of [
    ['metrics.score', 1],
    ['-metrics.score', -1],
  ]) {
    const isNan = (i) => Number(Number.isNaN(scoreOf(i)));
    const order = [...docs.keys()].sort(
      (a, b) => isNan(a) - isNan(b) || sign * (scoreOf(a) - scoreOf(b)) || a - b,
    );
    expect(await namesIn(p.models, { sort, limit: 13 })).toBe(order.join(' '));
  }
  for (const [goal, rank] of [
    ['max', 299],
    ['min', 0],
  ]) {
    const examined = await hub.mostExamined('models', async () => {
      expect((await p.models.best({ metric: 'rank', goal })).metrics.rank).toBe(rank);
    });
    expect(examined).toBeLessThan(10);
  }
});

it('has tags and a time on every record, and loses none of several changes at once', async () => {
  const p = await hub.project();
  const { id: taskId, modelId } = await p.train({});
  const sweep = await p.sweep({ algorithm: 'grid', space: { seed: { values: [1] } } });
  const targets = [
    [hub.client.projects, p.name],
    [p.datasets, 'cora'],
    [p.tasks, taskId],
    [p.models, modelId],
    [p.sweeps, sweep.id],
  ];
  for (const [records, id] of targets) {
    await Promise.all([{ a: 1 }, { 'b.c': '$x' }, { d: null }].map((tags) => records.tag(id, { tags })));
    const { tags, createdAt } = await records.tag(id, { remove: ['a'] });
    expect([tags, new Date(createdAt).toISOString()]).toEqual([{ 'b.c': '$x', d: null }, createdAt]);
    expect((await records.list({ where: { 'tags.b.c': '$x' } })).items).toHaveLength(1);
  }
});

it("shows no project another's records", async () => {
  const [p, other] = [await hub.project(), await hub.project()];
  const { id, modelId } = await p.train({});
  const secret = await p.datasets.create(dataset('secret'));
  const calls = [
    other.tasks.cancel(id),
    other.tasks.delete(id),
    other.tasks.logs(id),
    other.models.get(modelId),
    other.datasets.get(secret.id),
  ];
  expect((await Promise.allSettled(calls)).map(({ reason }) => reason?.code)).toEqual(
    Array(5).fill('not-found'),
  );
  expect((await other.tasks.list({ where: { id } })).items).toEqual([]);
});
