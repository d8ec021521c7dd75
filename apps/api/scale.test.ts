import { beforeAll, expect, it } from 'vitest';
import { fillProject } from '../../test/bench/hub/fill.ts';
import { collect, TOKEN, useHub } from './testing/hub.ts';

const RUNS = 2000;
const hub = useHub();
let p;
let early;

beforeAll(async () => {
  await fillProject({ url: hub.api.url, token: TOKEN, mongoUrl: hub.mongo.url }, 'big', RUNS);
  p = hub.client.project('big');
  [early] = (await p.models.list({ sort: 'createdAt', limit: 1 })).items;
});

const board = (where = {}, rest = {}) => p.ranking.leaderboard({ where, limit: 3, ...rest });
const rare = () => ({ 'params.lr': early.params.lr });
const NAMED = { name: { $regex: 'WEEP0-1', $options: 'i' } };

it.each([
  ['the leaderboard', 'models', () => board()],
  ["a recipe's leaderboard", 'tasks', () => board(), 10],
  ['the leaderboard of a rare parameter', 'models', () => board(rare())],
  ['the leaderboard of a dataset', 'models', () => board({ 'dataset.name': 'nowhere' }).catch(() => {})],
  ['the leaderboard of a sweep', 'models', () => board({ sweepId: early.sweepId })],
  ['the leaderboard of a name', 'models', () => board(NAMED)],
  ['the best model', 'models', () => p.models.best()],
  ['the count of tasks', 'tasks', () => hub.request('/api/v1/projects/big/counts/tasks'), 1],
  ['the failed tasks', 'tasks', () => p.tasks.list({ where: { status: 'failed' }, limit: 10 }), 20],
  ['the tasks that ended last', 'tasks', () => p.tasks.list({ sort: '-finishedAt', limit: 10 })],
  ...['tasks', 'models'].flatMap((kind) => [
    [`the newest ${kind}`, kind, () => p[kind].list({ limit: 10 })],
    [`${kind} by name`, kind, () => p[kind].list({ sort: 'name', limit: 10 })],
    [`${kind} by a metric`, kind, () => p[kind].list({ sort: '-metrics.val_accuracy', limit: 10 })],
    [`${kind} with a rare parameter`, kind, () => p[kind].list({ where: rare(), limit: 10 })],
    [`${kind} with a name`, kind, () => p[kind].list({ where: NAMED, limit: 10 })],
  ]),
])('reads few documents for %s', async (_title, collection, query, most = RUNS / 10) => {
  expect(await hub.mostExamined(collection, query)).toBeLessThan(most);
});

it('ranks the same whether or not an index can find the matches', async () => {
  const filters = [rare(), NAMED, { 'dataset.name': 'products' }, { 'params.dropout': { $gte: 0 } }];
  for (const where of filters) {
    for (const query of [{}, { metric: 'val_loss', by: 'last' }])
      expect(await board(where, query)).toEqual(await board({ $or: [where] }, query));
  }
});

it('pages by the time of finishing, with ties by id and the unfinished last', async () => {
  const q = await hub.project();
  const days = [3, null, 1, 2, 2, 2, 2, null, 5, 4, 2];
  const ids = [];
  for (const day of days) {
    const { id } = await q.submit();
    const finishedAt = day && new Date(2030, 0, day);
    await hub.db.collection('tasks').updateOne({ _id: id }, { $set: { finishedAt } });
    ids.push(id);
  }
  for (const [sort, sign] of Object.entries({ finishedAt: 1, '-finishedAt': -1 })) {
    const rank = (i) => (days[i] ? sign * days[i] : 99);
    const order = [...days.keys()].sort((a, b) => rank(a) - rank(b) || (ids[a] < ids[b] ? -1 : 1));
    const listed = await collect(q.tasks.all({ sort, limit: 2 }));
    expect(listed.map(({ id }) => ids.indexOf(id))).toEqual(order);
  }
});
