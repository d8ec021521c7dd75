import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { openStoredDataset } from '#data';
import { embed } from '#train';
import { graphSpec } from './harness/data.ts';
import { type Hub, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

const sandbox = new Sandbox();
let hub: Hub;

const run = async (spec) => hub.succeeded((await hub.project.tasks.create(spec)).id);

async function download(name) {
  const folder = join(sandbox.folder, `stored-${name}`);
  await hub.project.datasets.download(await hub.project.datasets.get(name), folder);
  return openStoredDataset(folder);
}

beforeAll(
  async () => void (hub = await startHub(sandbox, ['up', '--slots', '1', '--threads', '1'])),
  240_000,
);
afterAll(() => sandbox.remove());

it("stores a model's embeddings as a table to train on, or as the graph's features", async () => {
  const params = { width: 8, epochs: 2, walk_length: 8, batch_size: 32, lr: 0.05 };
  const { modelId } = await run({ recipe: 'node-embedding', dataset: 'graph', params });
  expect((await sandbox.json(['embed', modelId, '--save-as', 'vectors'])).savedAs).toBe('vectors@1');
  expect(await hub.project.datasets.get('vectors')).toMatchObject({
    kind: 'table',
    summary: { rows: 150, features: 8, classes: 3, split: { train: 90, val: 30, test: 30 } },
    tags: { embedded_by: modelId, embedded_on: 'graph@1' },
  });
  const onVectors = await run({
    recipe: 'classification',
    dataset: 'vectors',
    params: { hidden: 16, epochs: 10, lr: 0.05 },
  });
  expect(onVectors.metrics.test_accuracy).toBeGreaterThan(0.9);

  const sage = await hub.project.models.get((await run(graphSpec({ params: { epochs: 2 } }))).modelId);
  await run({ kind: 'embed', model: sage.id, save_as: 'hidden', keep_graph: true });
  const [source, saved] = [await download('graph'), await download('hidden')];
  const weights = await hub.project.blobs.read(sage.weights);
  const { values } = await embed({
    architecture: sage.architecture,
    weights,
    dataset: source,
    device: 'cpu',
  });
  expect(saved).toMatchObject({
    kind: 'graph',
    ids: source.ids,
    sources: source.sources,
    labels: source.labels,
    features: { width: 8, values },
  });

  for (const [spec, message] of [
    [{ model: sage.id }, 'save_as'],
    [{ model: sage.id, save_as: 'graph' }, 'Give another name'],
    [{ model: sage.id, save_as: 'x', node_type: 'paper' }, 'no such node type'],
    [{ model: sage.id, save_as: 'x', time: 5 }, 'no use for it'],
    [{ model: onVectors.modelId, save_as: 'x' }, 'no node embeddings'],
  ])
    await expect(hub.project.tasks.create({ kind: 'embed', ...spec })).rejects.toThrow(message);
}, 240_000);
