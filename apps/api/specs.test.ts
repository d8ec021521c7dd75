import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { parseSpecText } from '#protocol';
import { recipes } from '#train';
import { collect, dataset, failure, SPEC, useHub } from './testing/hub.ts';

// The real recipes, whose schemas have rules over several keys.
const hub = useHub({ recipes });
const summary = { nodes: 3, classes: 2, features: 4 };
const random = (space, rest = {}) => ({ search: { algorithm: 'random', space, ...rest } });
const grid = (space, rest = {}) => random(space, { algorithm: 'grid', ...rest });
const LR = { lr: { min: 1e-3, max: 0.1, log: true } };

let untouched;
beforeAll(async () => void (untouched = await labelledProject()));

async function labelledProject() {
  const p = await hub.project();
  await p.datasets.create(dataset('cora', 'labelled', { summary }));
  return p;
}

it.each([
  [{ serach: {} }, 'Unknown key "serach". Did you mean "search"?'],
  [{ recipe: undefined }, 'recipe is missing'],
  [{ recipe: 'node-clasification' }, 'Did you mean "node-classification"?'],
  [{ params: { model: 'sage' } }, 'Did you mean "graphsage"?'],
  [{ params: { model: 'constructor' } }, 'has no model "constructor"'],
  [{ params: { learning_rate: 1 } }, 'Did you mean "lr"?'],
  [{ params: JSON.parse('{"__proto__":1}') }, 'has no parameter "__proto__"'],
  [{ params: { heads: 2 } }, 'It is for gat, han, hgsl.'],
  [{ params: { optimizer: 'adma' } }, 'Did you mean "adam"?'],
  [{ params: { lr: '0.1' } }, 'params.lr is "0.1": expected number'],
  [{ params: { keep_checkpoints: 'every' } }, 'is "every": expected number or "all".'],
  [{ params: { fanouts: [5, 'x'] } }, 'item.1 is "x": expected number'],
  [{ params: { layers: 3, fanouts: [5, 5] } }, 'In params.fanouts: fanouts is [5, 5], but layers is 3'],
  [{ params: { seed: 2 ** 53 } }, '9007199254740992 is too large'],
  [{ dataset: 'corra' }, 'Did you mean "cora"?'],
  [{ dataset: 'cora@7' }, 'Did you mean "cora@2"?'],
  [{ dataset: 'cora@1' }, 'cannot train on cora@1. It has no labels.'],
  [{ objective: { metric: 'val_acc' } }, 'Did you mean "val_accuracy"?'],
  [{ project: 'another' }, 'names project "another"'],
  [{ priority: 1001 }, 'priority is 1001'],
  [{ kind: 'predcit' }, '"embed" or "partition"'],
  [random(LR, { algorithm: 'randon' }), 'Did you mean "random"?'],
  [random(LR, { trials: 10_001 }), 'search.trials is 10001'],
  [random({}), 'search.space is empty'],
  [random({ hiden: { values: [1] } }), 'Did you mean "hidden"?'],
  [random({ model: { values: ['gcn', 'gta'] } }), 'has no model "gta"'],
  [random({ model: { values: [] } }), 'search.space.model has no values'],
  [
    grid({ model: { values: ['gcn', 'graphsage'] }, heads: { values: [1] } }),
    'Models gcn, graphsage have no parameter "heads". It is for gat, han, hgsl.',
  ],
  [{ params: { haeds: 1 }, ...grid({ model: { values: ['gcn', 'gat'] } }) }, 'Did you mean "heads"?'],
  [grid({ model: { values: ['gcn', 'gat'] }, heads: { values: [0] } }), 'search.space.heads.values.0 is 0'],
  [random({ lr: { min: 0, max: 10, log: true } }), 'is a log range from 0'],
  [random({ lr: { min: 2, max: 1 } }), 'min 2 above max 1'],
  [random({ lr: { min: 1 } }), 'both min and max'],
  [random({ lr: { min: 1, max: 2, values: [1] } }), 'both values and a range'],
  [random({ lr: { values: [] } }), 'has no values'],
  [random({ lr: { values: [1, 1] } }), 'lists 1 twice'],
  [random({ dropout: { min: 0, max: 1 } }), 'search.space.dropout.max is 1'],
  [random({ hidden: { min: 1.5, max: 9 } }), 'search.space.hidden.min is 1.5'],
  [random({ optimizer: { min: 0, max: 1 } }), 'optimizer is not a number'],
  [random({ hidden: { values: [8, 16, 0] } }, { trials: 1 }), 'search.space.hidden.values.2 is 0'],
  [grid(LR), 'a grid cannot list'],
  [grid({ seed: { min: 0, max: 2 ** 53 - 1 } }), 'a sweep may have 10000'],
  [grid({ seed: { min: 0, max: 2 ** 40 } }), 'a sweep may have 10000'],
  [grid({ seed: { min: 0, max: 3 } }, { trials: 2 }), 'runs all of its 4 points'],
  [
    { params: { model: 'gat' }, ...grid({ hidden: { values: [64, 30] } }) },
    'This is trial 2, with {"hidden":30}',
  ],
])('refuses %j, and stores nothing', async (change, message) => {
  const records = change.search ? untouched.sweeps : untouched.tasks;
  await expect(records.create({ ...SPEC, ...change })).rejects.toMatchObject(
    failure('invalid-spec', message),
  );
  expect((await untouched.tasks.list()).items).toEqual([]);
});

it('refuses a sweep that would fill the store, and a spec sent to the wrong list', async () => {
  const tags = Object.fromEntries(Array.from({ length: 100 }, (_, key) => [key, 'x'.repeat(2000)]));
  await expect(untouched.sweep(random(LR, { trials: 100 }).search, { tags })).rejects.toMatchObject(
    failure('invalid-spec', 'more than 10 MB'),
  );
  await expect(untouched.submit(random(LR))).rejects.toMatchObject(
    failure('invalid-spec', 'Send it to sweeps'),
  );
  await expect(untouched.sweep(undefined)).rejects.toMatchObject(failure('invalid-spec', 'Send it to tasks'));
});

it('names the nearest project when the project has no datasets', async () => {
  await expect(hub.client.project(`${untouched.name}x`).tasks.create(SPEC)).rejects.toMatchObject(
    failure('invalid-spec', `Did you mean "${untouched.name}"?`),
  );
});

it('takes YAML, fills in every default and pins the dataset version', async () => {
  const p = await labelledProject();
  const body = `recipe: node-classification
dataset: cora
params: { lr: 1e-3, fanouts: [5, 5, 5], seed: 9007199254740991 }
tags: { commit: "25921e05" }
objective: { metric: val_loss }`;
  const headers = { 'content-type': 'application/yaml' };
  const response = await hub.request(`${p.path}/tasks`, { method: 'POST', headers, body });
  expect(response.status).toBe(201);
  expect(await p.tasks.get((await response.json()).id)).toMatchObject({
    dataset: { name: 'cora', version: 2 },
    params: { model: 'graphsage', lr: 0.001, layers: 3, seed: 9007199254740991, optimizer: 'adam' },
    tags: { commit: '25921e05' },
    objective: { metric: 'val_loss', goal: 'min' },
  });
});

it('refuses the digits of a seed that JSON would round', async () => {
  const body = '{"recipe":"node-classification","dataset":"cora","params":{"seed":8888888888888888888}}';
  const response = await hub.request(`${untouched.path}/tasks`, { method: 'POST', body });
  expect(await response.json()).toMatchObject({
    status: 400,
    detail: expect.stringContaining('8888888888888888888'),
  });
});

it("repeats a random sweep from its seed, and gives each model's trials that model's defaults", async () => {
  const p = await labelledProject();
  const trialsOf = async ({ search }) => {
    const { id } = await p.sweep(search);
    return (await collect(p.tasks.all({ where: { sweepId: id }, sort: 'trial' }))).map(
      ({ params }) => params,
    );
  };
  const space = { ...LR, hidden: { min: 8, max: 99 } };
  const first = await trialsOf(random(space, { trials: 3 }));
  expect(new Set(first.map(({ lr }) => lr)).size).toBe(3);
  expect(await trialsOf(random(space, { trials: 3, seed: 0 }))).toEqual(first);
  expect(await trialsOf(random(space, { trials: 3, seed: 1 }))).not.toEqual(first);
  const models = await trialsOf(grid({ model: { values: ['gcn', 'gat'] } }));
  expect(models.map((params) => [params.model, 'heads' in params])).toEqual([
    ['gcn', false],
    ['gat', true],
  ]);
});

it('leaves a parameter out of the trials whose model lacks it, and runs those once', async () => {
  const p = await labelledProject();
  const model = { values: ['gcn', 'gat'] };
  for (const [space, params, trials] of [
    [{ heads: { values: [1, 2] }, model }, {}, ['gcn undefined', 'gat 1', 'gat 2']],
    [{ model }, { heads: 2 }, ['gcn undefined', 'gat 2']],
  ]) {
    const { id } = await p.sweep(grid(space).search, { params });
    const { items } = await p.tasks.list({ where: { sweepId: id }, sort: 'trial' });
    expect(items.map((task) => `${task.params.model} ${task.params.heads}`)).toEqual(trials);
  }
});

it('accepts every example', async () => {
  const p = await labelledProject();
  for (const name of ['collegemsg', 'labelled'])
    await p.datasets.create(dataset(name, name, { kind: 'events', summary }));
  const images = { ...summary, image: { channels: 1, height: 28, width: 28 } };
  await p.datasets.create(dataset('mnist', 'digits', { kind: 'table', summary: images }));
  await p.datasets.create(dataset('text8', 'words', { kind: 'text', summary: { words: 100 } }));
  const parts = { ...summary, partition: { parts: 2 } };
  await p.datasets.create(dataset('cora-2parts', 'cora-2parts', { kind: 'graph', summary: parts }));
  await p.datasets.create(dataset('bitcoin-alpha', 'ratings', { kind: 'events', summary }));
  await p.datasets.create(
    dataset('chickenpox', 'cases', { kind: 'snapshots', summary: { nodes: 3, values: true } }),
  );
  await p.datasets.create(dataset('acm', 'papers', { kind: 'hetero', summary }));
  const store = async (spec, architecture, metrics) => {
    const { writer, finish } = await p.begin(spec);
    await writer.saveModel({
      architecture: { format: 1, recipe: spec.recipe, ...architecture },
      weights: Buffer.from('weights'),
      metrics,
      step: 1,
    });
    await finish();
  };
  const none = { width: 0, kept: [] };
  await store(
    { recipe: 'temporal-link-prediction', dataset: 'labelled' },
    { model: 'tgn', params: {}, nodeColumns: none, eventColumns: none },
    { val_ap: 0.5 },
  );
  const metapaths = ['paper-author-paper'];
  await store(
    { recipe: 'node-embedding', dataset: 'acm' },
    {
      model: 'metapath2vec',
      params: { metapaths, width: 24 },
      graph: { kind: 'hetero', nodes: 3, hash: '' },
    },
    { val_score: 0.5 },
  );
  const folder = new URL('../../examples/', import.meta.url);
  const trials = {};
  for (const name of readdirSync(folder).filter((file) => file.endsWith('.yaml'))) {
    const spec = { ...parseSpecText(readFileSync(new URL(name, folder), 'utf8')), project: p.name };
    trials[name] = (await (spec.search ? p.sweeps : p.tasks).create(spec)).trials ?? 1;
  }
  expect(trials).toMatchObject({ 'temporal-sweep.yaml': 8, 'temporal-node-classification.yaml': 1 });
  const { items } = await p.tasks.list({ where: { 'params.model': 'hgsl' } });
  expect(items).toMatchObject([{ kind: 'train', params: { metapaths, metapath_width: 24 } }]);
});

it('publishes each parameter with its default', async () => {
  const listed = await hub.client.recipes();
  expect(listed.map(({ name }) => name)).toEqual(recipes.map(({ name }) => name));
  expect(listed[0].models.gat.params.properties.optimizer).toMatchObject({ default: 'adam' });
});
