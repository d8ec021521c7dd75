import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { packageFolder } from '#local';
import { idx } from '../../libs/data/testing/files.ts';
import { testPython } from '../python/environment.ts';
import { graphSpec } from './harness/data.ts';
import { type Hub, startHub } from './harness/hub.ts';
import { outputOf, Sandbox } from './harness/sandbox.ts';

const NETWORKS = {
  graphsage: { feature_scaling: 'standard' },
  gcn: { feature_scaling: 'row_l1', undirected: false },
  gat: { feature_scaling: 'row_l2', layers: 3, heads: 2 },
  mlp: { feature_scaling: 'standard' },
  pixels: { model: 'mlp' },
};
const CLASSES = ['say "a"', 'back\\slash', '模型'];

const sandbox = new Sandbox();
let hub: Hub;
const models = {};

/** With self-loops, repeated edges, an isolated node and a row of zeros. */
const graph = {
  x: Array.from({ length: 30 }, (_, i) => (i === 4 ? [0, 0, 0] : [i % 3, ((i * 7) % 11) - 5, i / 4])),
  edges: [...Array.from({ length: 70 }, (_, i) => [i % 29, (i * i + 3) % 29]), [2, 2], [2, 2], [5, 5]],
};

const pixels = graph.x.map((_, i) => [1, 2, 3, 4].map((k) => (i * k * 37) % 256));

beforeAll(async () => {
  hub = await startHub(sandbox, ['up', '--slots', '1', '--threads', '1']);
  const rows = graph.x.map((x, i) => [i, `"${CLASSES[i % 3].replaceAll('"', '""')}"`, ...x]);
  sandbox.write('odd/nodes.csv', ['id,label,a,b,c', ...rows].join('\n'));
  sandbox.write('odd/edges.csv', ['source,target', ...graph.edges].join('\n'));
  await sandbox.json(['dataset', 'add', 'odd', 'odd', '-p', 'lab']);
  for (const [part, images] of Object.entries({ train: pixels.slice(0, 24), t10k: pixels.slice(24) })) {
    sandbox.write(`images/${part}-images-idx3-ubyte`, idx([images.length, 2, 2], images.flat()));
    sandbox.write(
      `images/${part}-labels-idx1-ubyte`,
      idx(
        [images.length],
        images.map(([first]) => first >> 7),
      ),
    );
  }
  await sandbox.json(['dataset', 'add', 'pixels', 'images', '-p', 'lab']);
  for (const [model, params] of Object.entries(NETWORKS)) {
    const recipe = ['mlp', 'pixels'].includes(model) ? 'classification' : 'node-classification';
    const dataset = model === 'pixels' ? model : 'odd';
    const spec = graphSpec({ name: model, recipe, dataset, params: { model, lr: 0.05, ...params } });
    models[model] = (await hub.succeeded((await hub.project.tasks.create(spec)).id)).modelId;
  }
});
afterAll(() => sandbox.remove());

it('exports models that PyG and PyTorch load strictly, with the same outputs', async () => {
  const names = Object.keys(NETWORKS);
  for (const name of names) {
    await sandbox.json(['model', 'export', name, '-o', name]);
    sandbox.write(`${name}/inputs.json`, name === 'pixels' ? { x: pixels } : graph);
  }
  const program = [await testPython(), join(packageFolder(), 'test/python/exported.py')];
  const theirs = JSON.parse(await outputOf(sandbox.spawn([...program, ...names])));
  for (const name of names) {
    const { predictions } = await sandbox.json(['predict', name]);
    expect(predictions).toHaveLength(30);
    expect(new Set(predictions.map(({ confidence }) => confidence)).size).toBeGreaterThan(15);
    for (const { id, label, confidence } of predictions)
      expect(theirs[name][id][label], `${name}, node ${id}`).toBeCloseTo(confidence, 5);
  }
}, 600_000);

it('follows an alias wherever a model is named, and keeps its history', async () => {
  await sandbox.json(['alias', 'set', 'production', 'gcn']);
  await sandbox.json(['alias', 'set', 'production', models.gat, '--note', 'fewer errors']);
  expect((await sandbox.json(['predict', '@production', '--ids', '3'])).modelId).toBe(models.gat);
  const { stdout } = await sandbox.run(['alias', 'show', 'production']);
  expect(stdout).toMatch(new RegExp(`${models.gat} +fewer errors\n.*${models.gcn}`));
  const refused = await sandbox.run(['model', 'delete', '@production']);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('alias remove @production') });
});

it("reproduces a recipe's model bit for bit, after its dataset has a new version", async () => {
  await sandbox.json(['dataset', 'add', 'odd', 'graph', '-p', 'lab']);
  const result = await sandbox.json(['reproduce', 'graphsage']);
  expect(result).toMatchObject({ verdict: 'identical', original: models.graphsage, environment: [] });
  const [original, copy] = await Promise.all(
    [result.original, result.copy].map((id) => hub.project.models.get(id)),
  );
  expect(copy.taskId).not.toBe(original.taskId);
  expect(copy).toMatchObject({ weights: original.weights, dataset: { name: 'odd', version: 1 } });
});

it("prints a script's task as the best, and reproduces it from its snapshot", async () => {
  const outside = sandbox.write('outside.txt', '0.5');
  const script = (factor: number) => `
    import { readFileSync, writeFileSync } from 'node:fs';
    const val_score = ${factor} * Number(readFileSync(${JSON.stringify(outside)}, 'utf8'));
    writeFileSync(process.env.RUNYARD_RESULTS, JSON.stringify({ val_score }));`;
  sandbox.write('own/train.mjs', script(1));
  const task = await sandbox.json([
    'run',
    sandbox.write('own/spec.json', { project: 'own', script: 'train.mjs' }),
  ]);
  expect(task).toMatchObject({ kind: 'script', params: {}, metrics: { val_score: 0.5 } });
  expect(await sandbox.json(['best', '-p', 'own'])).toEqual(task);

  sandbox.write('own/train.mjs', script(100));
  sandbox.write('outside.txt', '0.75');
  const { code, stdout, stderr } = await sandbox.run(['reproduce', task.id]);
  expect(stdout).toMatch(/val_score +0.5000 +0.7500 +differs/);
  expect([code, stderr]).toEqual([1, expect.stringContaining('Not reproduced')]);
});

it("exports a program's own model as it was saved, and says so", async () => {
  const weights = Buffer.from('as saved');
  await hub.client.project('own').models.save({ name: 'mine', weights });
  const exported = await sandbox.json(['model', 'export', 'mine', '-o', 'mine']);
  expect(exported).toMatchObject({ framework: null, note: expect.stringContaining('as it saved them') });
  expect(readFileSync(join(sandbox.folder, 'mine/model.safetensors'))).toEqual(weights);
});
