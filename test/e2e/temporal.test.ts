import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, expect, it } from 'vitest';
import type { ModelRecord } from '#client';
import { writeEvents } from './harness/data.ts';
import { type Hub, outcomes, startHub } from './harness/hub.ts';
import { outputOf, Sandbox } from './harness/sandbox.ts';

const SMALL = {
  hidden: 8,
  time_width: 4,
  lr: 0.01,
  batch_size: 50,
  epochs: 3,
  patience: 100,
  ranked_negatives: 5,
};
const LINKS = { project: 'lab', recipe: 'temporal-link-prediction', dataset: 'mail' };
const MORNING = '2024-01-01T08:00:00Z';

const sandbox = new Sandbox();
let hub: Hub;
let users: string[];
let added: string;
let swept: string;
let links: ModelRecord[];

const output = (...args: string[]) => outputOf(sandbox.start(args));
const widthOf = (text: string) => Math.max(...text.split('\n').map(({ length }) => length));

beforeAll(async () => {
  hub = await startHub(sandbox, ['up', '--slots', '1', '--threads', '1']);
  users = writeEvents(sandbox);
  added = await output('dataset', 'add', 'mail', 'events.csv', '-p', 'lab');
  const space = { model: { values: ['jodie', 'nlb-edge'] }, alpha: { values: [0.5, 1] } };
  const spec = { ...LINKS, name: 'links', params: SMALL, search: { algorithm: 'grid', space } };
  swept = await output('run', sandbox.write('links.json', spec));
  links = (await hub.project.models.list({ sort: '-metrics.val_ap' })).items;
});
afterAll(() => sandbox.remove());

it('describes a file of events', async () => {
  expect(added).toContain('600 events, 20 nodes, 1 event feature');
  expect(await output('dataset', 'list')).toMatch(
    /^mail@1 +events +events=600 +nodes=20 +2024-01-01 to 2024-01-01/m,
  );
});

it("sweeps over models and alpha, and shows each model's baseline and protocol in 100 columns", async () => {
  const trials = links.map(({ params }) => `${params.model} ${params.alpha}`);
  expect(trials.toSorted()).toEqual(['jodie undefined', 'nlb-edge 0.5', 'nlb-edge 1']);
  const listed = await output('model', 'list');
  for (const { name, metrics, baseline, tags } of links) {
    expect({ baseline, ...tags }).toMatchObject({
      baseline: 'edgebank',
      protocol_test_events: 90,
      threads: 1,
    });
    const scores = ['val_ap', 'test_ap', 'test_edgebank_ap'].map((key) => metrics[key]!.toFixed(4));
    for (const table of [swept, listed]) expect(table).toMatch(new RegExp(`${name} .*${scores.join(' +')}`));
  }
  const { test_mrr: own, test_edgebank_mrr: baseline } = links[0]!.metrics;
  expect(swept).toMatch(new RegExp(` mrr .*${own!.toFixed(4)} +${baseline!.toFixed(4)}`));
  expect(swept).toMatch(/protocol +name=dyglib/);

  const recipes = await output('recipes');
  expect(recipes).toMatch(/Baseline: edgebank[^]*Starts from: a stored model of temporal-link-prediction/);
  const narrowed = await output('recipes', 'node-classification', 'gat');
  expect([/heads/.test(narrowed), /link-prediction|graphsage:/.test(narrowed)]).toEqual([true, false]);
  const points = await output('task', 'metrics', links[0]!.taskId);
  expect(points).toContain(`test_edgebank_mrr=${baseline!.toFixed(4)}`);
  for (const text of [swept, listed, recipes, points]) expect(widthOf(text)).toBeLessThanOrEqual(100);
});

it("predicts a node's next partners at a time, under the user's own ids", async () => {
  const command = [
    'predict',
    links[0]!.id,
    '--ids',
    '=1+1,user-7',
    '--time',
    '2024-01-01 08:00',
    '--top-k',
    '3',
  ];
  const { predictions } = await sandbox.json(command);
  expect(predictions).toMatchObject(
    ['=1+1', 'user-7'].flatMap((id) => [1, 2, 3].map((rank) => ({ id, time: MORNING, rank }))),
  );
  const own: { partner: string; score: number }[] = predictions.slice(3);
  expect(own).toEqual(own.toSorted((a, b) => b.score - a.score));
  expect(users).toEqual(expect.arrayContaining(own.map(({ partner }) => partner)));

  const [header, first] = parse(await output(...command));
  expect(header).toEqual(['id', 'time', 'rank', 'partner', 'score']);
  expect(first!.slice(0, 3)).toEqual(["'=1+1", MORNING, '1']);

  const { code, stdout } = await sandbox.run([...command, '--time', 'soon', '--json']);
  const { message, record } = JSON.parse(stdout).error;
  expect([code, message, outcomes(record)]).toEqual([1, expect.stringContaining('"soon"'), ['failed']]);
});

it('classifies nodes from a link model chosen by query, which best then keeps apart', async () => {
  const source = links.find(({ params }) => params.model === 'jodie')!;
  const spec = {
    ...LINKS,
    recipe: 'temporal-node-classification',
    from_model: { where: { 'params.model': 'jodie' } },
    params: { epochs: 2 },
  };
  const model = await sandbox.json(['run', sandbox.write('nodes.json', spec)]);
  const { memory_of: _, ...encoder } = source.architecture;
  expect(model).toMatchObject({ inputModelId: source.id, architecture: { encoder } });
  expect(await output('model', 'show', model.id)).toMatch(new RegExp(`from +model ${source.id}`));

  const { stdout, stderr } = await sandbox.run(['best']);
  expect(stdout).toContain(`Best model by val_auc: mlp (${model.id})`);
  const where = JSON.stringify({ recipe: LINKS.recipe });
  expect(stderr).toContain(`--where '${where}'`);
  expect((await sandbox.json(['predict', '--where', where, '--ids', 'user-7'])).modelId).toBe(links[0]!.id);
  expect((await sandbox.json(['predict', '--ids', 'user-7', '--time', MORNING])).predictions).toEqual([
    { id: 'user-7', label: expect.stringMatching(/^(busy|calm)$/), confidence: expect.any(Number) },
  ]);
});

it('ends a task that was killed with the same weights as one left alone', async () => {
  const queue = 'killed';
  const { probe } = await hub.addRunner('unlucky', queue, { brake: true });
  const spec = { ...LINKS, queue, params: { ...SMALL, model: 'nlb-edge', epochs: 40 } };
  const { id } = await hub.project.tasks.create(spec);
  await hub.checkpointedOn('unlucky');
  process.kill(probe.journal()[0]!.pids[0]!, 'SIGKILL');
  probe.clear('brake');

  const killed = await hub.succeeded(id);
  const alone = await hub.succeeded((await hub.project.tasks.create(spec)).id);
  expect(outcomes(killed)).toEqual(['failed', 'succeeded']);
  const [resumed, twin] = await Promise.all(
    [killed, alone].map(({ modelId }) => hub.project.models.get(modelId!)),
  );
  expect(killed.attempts[1]!.resumedFromStep).toBeGreaterThan(0);
  expect([resumed!.weights, resumed!.metrics]).toEqual([twin!.weights, twin!.metrics]);
  // The kept epoch may come before the kill, but the last one does not.
  expect(alone.summaries.train_loss).toMatchObject({ lastStep: spec.params.epochs });
  expect(killed.summaries.train_loss).toEqual(alone.summaries.train_loss);
});
