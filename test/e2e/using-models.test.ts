import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { ModelRecord } from '#client';
import { until } from '#local/testing';
import { readPredictions } from '../../apps/runner/predictions.ts';
import { graphSpec, writeEvents } from './harness/data.ts';
import { type Hub, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

const SMALL = { hidden: 8, epochs: 3, lr: 0.02 };
const SERVING = ['--served-models', '2'];

const sandbox = new Sandbox();
const models: Record<string, ModelRecord> = {};
let hub: Hub;
let users: string[];

const run = async (spec) => hub.succeeded((await hub.project.tasks.create(spec)).id);
const train = async (spec) => hub.project.models.get((await run(spec)).modelId);
const under = (prefix, metrics) =>
  Object.fromEntries(Object.entries(metrics).filter(([key]) => key.startsWith(prefix)));
const predictionsOf = async ({ files }) => readPredictions(String(await hub.project.blobs.read(files[0])));
const servingPids = () =>
  sandbox
    .processes()
    .filter(({ command }) => command.includes('serving/main.js'))
    .map(({ pid }) => pid);

function accuracyOnTest(predictions) {
  const tested = hub.nodes.map((node, row) => ({ ...node, row })).filter(({ split }) => split === 'test');
  return tested.filter(({ label, row }) => predictions[row].label === label).length / tested.length;
}

beforeAll(async () => {
  hub = await startHub(sandbox, ['up', '--slots', '1', '--threads', '1', ...SERVING]);
  users = writeEvents(sandbox, 300);
  await sandbox.json(['dataset', 'add', 'mail', 'events.csv', '-p', 'lab']);
  models.graph = await train(graphSpec({ params: SMALL }));
  models.table = await train({ recipe: 'classification', dataset: 'graph', params: SMALL });
  const params = {
    ...SMALL,
    model: 'tgn',
    time_width: 4,
    batch_size: 50,
    ranked_negatives: 5,
    split_seed: 3,
  };
  models.links = await train({ recipe: 'temporal-link-prediction', dataset: 'mail', params });
  models.head = await train({
    recipe: 'temporal-node-classification',
    dataset: 'mail',
    from_model: models.links.id,
    params: SMALL,
  });
}, 240_000);
afterAll(() => sandbox.remove());

describe('tasks', () => {
  it("validates by query and tests by name, with the training task's own scores", async () => {
    const validated = await run({ kind: 'validate', model: { where: { recipe: models.head.recipe } } });
    expect(validated).toMatchObject({ kind: 'validate', inputModelId: models.head.id, modelId: null });
    expect(validated.metrics).toEqual(under('val_', models.head.metrics));
    const tested = await sandbox.json(['test', 'tgn']);
    expect(tested.metrics).toEqual(under('test_', models.links.metrics));
  });

  it('saves predictions as a dataset, to download and to fine-tune on', async () => {
    const saved = await sandbox.json(['predict', models.graph.id, '--save-as', 'guesses']);
    expect(saved.savedAs).toBe('guesses@1');
    const dataset = await hub.project.datasets.get('guesses');
    expect(dataset).toMatchObject({ kind: 'graph', tags: { predicted_by: models.graph.id } });
    await hub.project.datasets.download(dataset, join(sandbox.folder, 'guesses'));
    const predictions = readPredictions(
      readFileSync(join(sandbox.folder, 'guesses/predictions.csv'), 'utf8'),
    );
    expect(accuracyOnTest(predictions)).toBe(models.graph.metrics.test_accuracy);

    // Too small a step to change an answer, so it agrees with every label only if it has the model's weights.
    const tuned = await sandbox.json([
      'fine-tune',
      models.graph.id,
      '--dataset',
      'guesses',
      '--param',
      'epochs=1',
      '--param',
      'lr=1e-12',
    ]);
    expect(tuned).toMatchObject({
      inputModelId: models.graph.id,
      params: { hidden: 8 },
      metrics: { val_accuracy: 1, test_accuracy: 1 },
    });
  });

  it('sweeps a fine-tune', async () => {
    const search = { algorithm: 'grid', space: { lr: { values: [1e-12, 0.05] } } };
    const sweep = await hub.project.sweeps.create({
      from_model: models.table.id,
      params: { epochs: 1 },
      search,
    });
    const [still, moved] = await hub.trialsOf(sweep.id);
    expect(still.metrics.test_loss).toBeCloseTo(models.table.metrics.test_loss, 6);
    expect(moved.metrics.test_loss).not.toBeCloseTo(models.table.metrics.test_loss, 3);
  });

  it('refuses at submission what cannot work', async () => {
    sandbox.write(
      'other/nodes.csv',
      readFileSync(join(sandbox.folder, 'graph/nodes.csv'), 'utf8').replaceAll('red', 'pink'),
    );
    await sandbox.json(['dataset', 'add', 'other', 'other/nodes.csv', '-p', 'lab']);
    await sandbox.json(['dataset', 'add', 'swapped', 'graph', '-p', 'lab', '--feature-columns', 'a,c,b']);
    const own = await hub.project.models.save({ name: 'mine', weights: Buffer.from('weights') });
    const { graph, table, links } = models;
    for (const [spec, message] of [
      [{ kind: 'test', model: graph.id, dataset: 'other' }, 'needs a graph, but the dataset holds a table'],
      [{ kind: 'test', model: table.id, dataset: 'other' }, 'classes that the model cannot give: "pink"'],
      [
        { kind: 'predict', model: graph.id, dataset: 'swapped' },
        'Feature 2 is "c", but the model trained with "b"',
      ],
      [{ kind: 'test', model: table.id, split: 2 }, 'splits are numbered 0 to 0'],
      [{ kind: 'validate', model: links.id, split: 'all' }, 'has no use for it'],
      [{ kind: 'validate', model: own.id }, 'was not made by a recipe'],
      [{ kind: 'predict', model: links.id }, 'Give ids'],
      [{ kind: 'predict', model: graph.id, save_as: 'graph' }, 'Give another name'],
      [{ kind: 'fine-tune', recipe: 'classification', dataset: 'graph' }, 'needs from_model'],
      [{ from_model: graph.id, recipe: 'classification' }, 'was made by node-classification'],
      [{ from_model: graph.id, params: { hidden: 16 } }, 'are for hidden 8'],
      [{ from_model: graph.id, params: { model: 'gcn' } }, 'are for model "graphsage"'],
    ]) {
      await expect(hub.project.tasks.create(spec)).rejects.toMatchObject({
        code: 'invalid-spec',
        message: expect.stringContaining(message),
      });
    }
    await expect(
      hub.project.sweeps.create({ from_model: graph.id, params: { hidden_min: 4, hidden_max: 9 } }),
    ).rejects.toThrow('hidden is searched');
  });
});

describe('over HTTP', () => {
  const ask = (model, request) => hub.project.models.predict(model, request);
  const point = (id) => hub.project.aliases.set('production', id);

  it("gives the training task's accuracy while the only slot trains, stays warm, and follows an alias", async () => {
    const busy = await hub.project.tasks.create(graphSpec({ params: { epochs: 1e6, patience: 1e6 } }));
    await until(async () => (await hub.project.tasks.get(busy.id)).status === 'running');
    const ids = hub.nodes.map(({ id }) => id);
    await point(models.graph.id);
    const cold = await ask('@production', { ids });
    await hub.project.tasks.cancel(busy.id);
    expect(cold).toMatchObject({
      modelId: models.graph.id,
      dataset: { name: 'graph', version: 1 },
      warm: false,
    });
    expect(accuracyOnTest(cold.predictions)).toBe(models.graph.metrics.test_accuracy);

    await expect(ask('@production', { ids: ['nobody'] })).rejects.toMatchObject({
      code: 'invalid-request',
      message: expect.stringContaining('no id "nobody"'),
    });
    const singles = await Promise.all(ids.slice(0, 20).map((id) => ask('@production', { ids: [id] })));
    expect(singles.map(({ predictions }) => predictions[0])).toEqual(cold.predictions.slice(0, 20));
    expect(singles.every(({ warm }) => warm)).toBe(true);

    await point(models.table.id);
    const moved = await ask('@production', { rows: hub.nodes.map(({ features }) => features.map(Number)) });
    expect(moved).toMatchObject({ modelId: models.table.id, dataset: null });
    expect(accuracyOnTest(moved.predictions)).toBe(models.table.metrics.test_accuracy);
  });

  it('answers for events as a task does, and keeps no more models than it may', async () => {
    const request = { ids: users.slice(0, 4), time: '2024-01-01T02:00:00Z', top_k: 3 };
    const task = await run({ kind: 'predict', model: models.links.id, ...request, save_as: 'next' });
    expect(await hub.project.datasets.get(task.results.dataset)).toMatchObject({
      kind: 'events',
      summary: { edges: 12 },
    });
    const latest = await ask(models.links.id, { ...request, time: undefined });
    const earlier = await ask(models.links.id, request);
    expect(earlier).toMatchObject({ warm: true, predictions: await predictionsOf(task) });
    expect(earlier.predictions).not.toEqual(latest.predictions);
    expect(servingPids()).toHaveLength(2);
  });

  it('loads a model again after its process was killed', async () => {
    for (const pid of servingPids()) process.kill(pid, 'SIGKILL');
    await until(() => sandbox.processes().every(({ command }) => !command.includes('serving/main.js')));
    const { warm } = await until(() => ask(models.links.id, { ids: [users[5]] }).catch(() => undefined));
    expect(warm).toBe(false);
  });

  it('frees an idle model, and says so once its runner is gone', async () => {
    const runner = await hub.addRunner('edge', 'edge', { flags: ['--served-idle-seconds', '1'] });
    const others = servingPids();
    const request = { ids: ['007'], queue: 'edge' };
    expect(await ask(models.graph.id, request)).toMatchObject({ runner: 'edge', warm: false });
    await until(() => servingPids().every((pid) => others.includes(pid)));
    runner.signal('SIGTERM');
    await runner.ended;
    await expect(ask(models.graph.id, request)).rejects.toMatchObject({ code: 'no-runner' });
  });
});
