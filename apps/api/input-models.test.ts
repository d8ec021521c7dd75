import { beforeAll, expect, it } from 'vitest';
import { failure, sha256Of, useHub } from './testing/hub.ts';

const hub = useHub();
const tuning = (from_model) => ({ recipe: 'fine-tuning', from_model });

let p, ids;
beforeAll(async () => {
  p = await hub.project();
  ids = {};
  const train = async (name, metrics, spec) =>
    void (ids[name] = (await p.train(metrics, { name, ...spec })).modelId);
  await train('broken', { val_accuracy: NaN, test_accuracy: NaN });
  await train('accurate', { val_accuracy: 0.8, val_loss: 2 });
  await train('calibrated', { val_accuracy: 0.7, val_loss: 1 }, { params: { model: 'gat' } });
  // The newest, the best by its metric's name, and of the wrong recipe to start from.
  await train('tuned', { val_accuracy: 0.9 }, tuning(ids.calibrated));
});

it.each([
  [{}, 'accurate'],
  [{ metric: 'val_loss' }, 'calibrated'],
  [{ metric: 'val_loss', goal: 'max' }, 'accurate'],
  [{ where: { 'params.model': 'gat' } }, 'calibrated'],
  [{ sort: '-createdAt' }, 'calibrated'],
  [{ sort: ['-params.model', 'metrics.val_accuracy'] }, 'accurate'],
  [{ sort: 'name', where: { name: { $ne: 'accurate' } } }, 'broken'],
])('takes %j to mean the model %s', async (query, name) => {
  expect((await p.submit(tuning(query))).inputModelId).toBe(ids[name]);
});

it.each([
  [undefined, 'Add from_model with its id, or "from_model: { metric: val_accuracy }"'],
  ['best', 'an @alias, or a query'],
  [7, 'an @alias, or a query'],
  ['f'.repeat(24), `has no model ${'f'.repeat(24)}`],
  [{ wehre: {} }, 'In from_model: Unknown key "wehre". Did you mean "where"?'],
  [{ sort: 'name', metric: 'val_loss' }, 'Keep either sort, or metric'],
  [{ metric: 'val_acuracy' }, 'Did you mean "val_accuracy"?'],
  [{ sort: '-metrics.val_acuracy' }, 'Did you mean "val_accuracy"?'],
  [{ where: { nmae: 'x' } }, 'In from_model: There is no field "nmae"'],
  [{ where: { recipe: 'fine-tuning' } }, 'No model of node-classification matches'],
  [{ metric: 'test_accuracy' }, 'has a value for "metrics.test_accuracy"'],
  [{ sort: 'metrics.test_accuracy' }, 'has a value for "metrics.test_accuracy"'],
  [{ sort: 'tags.stage' }, 'has a value for "tags.stage"'],
])('refuses from_model: %j', async (given, message) => {
  await expect(p.submit(tuning(given))).rejects.toMatchObject(failure('invalid-spec', message));
});

it('refuses a model of the wrong recipe or project', async () => {
  const empty = await hub.project();
  for (const [project, spec, message] of [
    [p, { from_model: ids.tuned }, 'was made by fine-tuning. Name a model of node-classification'],
    [empty, tuning(ids.accurate), `has no model ${ids.accurate}`],
    [empty, tuning({}), 'has no model of node-classification yet'],
  ]) {
    await expect(project.submit(spec)).rejects.toMatchObject(failure('invalid-spec', message));
  }
  expect((await empty.tasks.list()).items).toEqual([]);
});

it('gives every trial the model that was best at submission, keeps it for them, and records it', async () => {
  const own = await hub.project();
  const { modelId } = await own.train({ val_accuracy: 0.5 });
  const sweep = await own.sweep({ algorithm: 'grid', space: { seed: { values: [1, 2] } } }, tuning({}));
  expect(sweep.inputModelId).toBe(modelId);
  await own.train({ val_accuracy: 0.6 });
  await expect(own.models.delete(modelId)).rejects.toMatchObject(failure('conflict', 'is needed by task'));
  for (let attempt; (attempt = await own.claim());) {
    expect(attempt.model.id).toBe(modelId);
    expect(sha256Of(await attempt.own.blobs.read(attempt.model.weights))).toBe(attempt.model.weights.sha256);
    await attempt.succeed({ val_accuracy: 0.1 });
  }
  await own.models.delete(modelId);
  const { items } = await own.models.list({ where: { inputModelId: modelId } });
  expect(items.map(({ sweepId }) => sweepId)).toEqual([sweep.id, sweep.id]);
});

it("ranks within the newest model's recipe, unless a metric is named", async () => {
  const own = await hub.project();
  await own.train({ val_accuracy: 0.9 }, { name: 'source' });
  await own.train({ val_accuracy: 0.6 }, { name: 'better', ...tuning({}) });
  await own.train({ val_accuracy: 0.5 }, { name: 'newest', ...tuning({}) });
  const queries = [{}, { metric: 'val_accuracy' }, { where: { recipe: 'node-classification' } }];
  const best = await Promise.all(queries.map((query) => own.models.best(query)));
  expect(best.map(({ name }) => name)).toEqual(['better', 'source', 'source']);
});

it('means by the best what `best` does: the best mean over seeds, on the objective of the runs', async () => {
  const own = await hub.project();
  const train = async (lr, seed, val_loss) => {
    const spec = { params: { lr, seed }, objective: { metric: 'val_loss' } };
    return (await own.train({ val_loss, val_accuracy: val_loss / 10 }, spec)).modelId;
  };
  const lucky = await train(0.1, 0, 1);
  await train(0.1, 1, 9);
  const steady = await train(0.2, 0, 2);
  await train(0.2, 1, 3);
  expect((await own.models.best()).id).toBe(steady);
  expect((await own.submit(tuning({}))).inputModelId).toBe(steady);
  expect((await own.submit(tuning({ sort: 'metrics.val_loss' }))).inputModelId).toBe(lucky);
});

it("fine-tunes on the model's own split of its dataset", async () => {
  const own = await hub.project();
  const params = { train_share: 0.9, val_share: 0.05 };
  const { modelId } = await own.train({ val_accuracy: 0.5 }, { params });
  expect((await own.submit({ from_model: modelId })).params).toMatchObject(params);
});
