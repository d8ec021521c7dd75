import { afterEach, describe, expect, it } from 'vitest';
import { SPLIT_CODES } from '#data';
import { graphModels } from '#models';
import { liveTensors, loadSafetensors, useKernels } from '#tensor';
import { ConfigError, predict } from '../index.ts';
import { communities, record, sameBytes } from '../testing/index.ts';

const dataset = communities();
const inPart = (part) => dataset.ids.filter((_, row) => dataset.splits[0][row] === SPLIT_CODES[part]);
const trueLabel = (id) => dataset.labels.classes[dataset.labels.values[dataset.ids.indexOf(id)]];

const models = [...Object.keys(graphModels), 'mlp'];
const setups = [
  ...models.map((model) => ({ model })),
  ...models.filter((model) => model !== 'mlp').map((model) => ({ model, full_batch: true })),
  { model: 'graphsage', optimizer: 'sgd', lr: 0.05, fanouts: [3, 2, 2], with_replacement: true },
];

afterEach(() => useKernels('fused'));

describe.each(setups)('%j', (setup) => {
  const params = { hidden: 16, epochs: 25, batch_size: 32, lr: 0.02, ...setup };
  let first;
  const trained = () => (first ??= record(params, dataset));

  it('learns, and from neighbours if it has them', async () => {
    const { model } = await trained();
    expect(model.metrics.test_accuracy).toBeGreaterThan(setup.model === 'mlp' ? 0.65 : 0.88);
  });

  it('keeps its best validation epoch, with the scores of exactly those weights', async () => {
    const { model, points, checkpoints } = await trained();
    const epochs = points.filter(([, metrics]) => 'val_accuracy' in metrics);
    const [bestStep, best] = epochs.toSorted(
      ([, a], [, b]) => b.val_accuracy - a.val_accuracy || a.val_loss - b.val_loss,
    )[0];
    expect([model.step, model.metrics.val_loss]).toEqual([bestStep, best.val_loss]);
    expect(checkpoints.map(({ step }) => step)).toEqual(epochs.map(([step]) => step));

    const atBest = loadSafetensors(checkpoints[bestStep - 1].bytes).tensors;
    const weights = [...loadSafetensors(model.weights).tensors].filter(
      ([name]) => !name.startsWith('inputs.'),
    );
    expect(weights.map(([, value]) => value.toArray())).toEqual(
      weights.map(([name]) => atBest.get(`model.${name}`).toArray()),
    );

    const stored = { weights: model.weights, architecture: JSON.parse(JSON.stringify(model.architecture)) };
    for (const part of ['val', 'test']) {
      const { ids, labels } = await predict({ ...stored, dataset, device: 'cpu', ids: inPart(part) });
      expect(ids).toEqual(inPart(part));
      expect(ids.filter((id, i) => labels[i] === trueLabel(id)).length / ids.length).toBe(
        model.metrics[`${part}_accuracy`],
      );
    }
  });

  it('gives the same weights from the same seed, and others from another, and leaks no tensor', async () => {
    const { model } = await trained();
    const before = liveTensors();
    expect(sameBytes((await record(params, dataset)).model.weights, model.weights)).toBe(true);
    expect(sameBytes((await record({ ...params, seed: 1 }, dataset)).model.weights, model.weights)).toBe(
      false,
    );
    expect(liveTensors()).toBe(before);
  });

  it('ends the same from a checkpoint as undisturbed', async () => {
    const { model, checkpoints } = await trained();
    for (const resumeFrom of [checkpoints[2], checkpoints[model.step - 1], checkpoints.at(-1)]) {
      const resumed = await record(params, dataset, { resumeFrom });
      expect(resumed.checkpoints).toHaveLength(checkpoints.length - resumeFrom.step);
      expect(resumed.model.metrics).toEqual(model.metrics);
      expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
    }
  });

  it('trains to the same score through the ATen twins', async () => {
    const { model } = await trained();
    useKernels('aten');
    const twin = (await record(params, dataset)).model;
    expect(twin.metrics.test_accuracy).toBe(model.metrics.test_accuracy);
    expect(twin.metrics.test_loss).toBeCloseTo(model.metrics.test_loss, 3);
    // Rounding differs, which shows that other code ran.
    expect(sameBytes(twin.weights, model.weights)).toBe(false);
  });

  it('never sees a test label', async () => {
    const values = dataset.labels.values.map((label, row) =>
      dataset.splits[0][row] === SPLIT_CODES.test ? 0 : label,
    );
    const blind = await record(params, { ...dataset, labels: { ...dataset.labels, values } });
    expect(sameBytes(blind.model.weights, (await trained()).model.weights)).toBe(true);
  });
});

describe('training', () => {
  it('stops after `patience` epochs without a better score', async () => {
    const { model, checkpoints } = await record(
      { model: 'gcn', patience: 3, monitor: 'val_loss', lr: 0.3 },
      dataset,
    );
    expect(checkpoints).toHaveLength(model.step + 3);
  });

  it('starts no epoch past its time limit, but always trains one', async () => {
    expect((await record({ max_minutes: 1e-9 }, dataset)).checkpoints).toHaveLength(1);
    expect((await record({ max_minutes: 60, epochs: 3 }, dataset)).checkpoints).toHaveLength(3);
  });

  it('asks for its keep policy with every checkpoint', async () => {
    const kept = [];
    await record({ epochs: 2, keep_checkpoints: 'all' }, dataset, {
      saveCheckpoint: async (_, keep) => void kept.push(keep),
    });
    expect(kept).toEqual(['all', 'all']);
  });

  it('stops when told to, and frees everything', async () => {
    const [stop, before] = [new AbortController(), liveTensors()];
    const overrides = {
      signal: stop.signal,
      saveCheckpoint: async () => stop.abort(new Error('told to stop')),
    };
    await expect(record({}, dataset, overrides)).rejects.toThrow('told to stop');
    expect(liveTensors()).toBe(before);
  });

  it('learns a graph without features from its edges, and predicts only that graph', async () => {
    const bare = { ...dataset, features: undefined };
    const { model } = await record({ model: 'gcn', epochs: 30 }, bare);
    expect(model.metrics.test_accuracy).toBeGreaterThan(0.88);
    const other = { ...bare, ids: dataset.ids.toReversed() };
    await expect(predict({ ...model, dataset: other, device: 'cpu' })).rejects.toThrow('not the same ones');
  });

  it.each([
    [{ hiden: 3 }, 'hiden'],
    [{ model: 'gin' }, 'There is no model "gin". Give one of graphsage, gcn, gat, rgcn, han'],
    [{ lr: 0 }, 'lr is 0'],
    [{ model: 'gat', hidden: 10, heads: 4 }, 'Set heads to one of 1, 2, 5, 10.'],
    [{ layers: 3, fanouts: [5, 5] }, 'fanouts is [5, 5], but layers is 3'],
    [{ split_index: 1 }, "split_index is 1, but the dataset's splits are numbered 0 to 0"],
    [{ lr: 1e30, optimizer: 'sgd', batch_size: 8 }, 'diverged in its first epoch'],
  ])('refuses %j as a bad config', async (params, message) => {
    const error = await record(params, dataset).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.message).toContain(message);
  });
});

describe('prediction', () => {
  const request = async () => ({ ...(await record({ epochs: 3 }, dataset)).model, dataset, device: 'cpu' });

  it('gives a node the same answer alone, repeated and among all', async () => {
    const all = await predict(await request());
    const some = await predict({ ...(await request()), ids: ['n993', 'n993', 'n1000'] });
    expect(all.ids).toEqual(dataset.ids);
    expect(some.labels).toEqual([7, 7, 0].map((row) => all.labels[row]));
    [7, 7, 0].forEach((row, i) => expect(some.confidences[i]).toBeCloseTo(all.confidences[row], 5));
  });

  it('names an unknown id, and features of another width', async () => {
    await expect(predict({ ...(await request()), ids: ['7'] })).rejects.toThrow('no id "7"');
    const narrow = { ...dataset, features: { ...dataset.features, width: 3 } };
    await expect(predict({ ...(await request()), dataset: narrow })).rejects.toThrow(
      'takes 6 features, but the dataset has 3',
    );
  });
});
