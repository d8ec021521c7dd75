import { describe, expect, it } from 'vitest';
import { randomFractions, textDataset } from '#data';
import { liveTensors, loadSafetensors, scope } from '#tensor';
import { evaluate, predict, recipes } from '../index.ts';
import { trainingBatches } from '../row-sampling.ts';
import { communities, record, sameBytes } from '../testing/index.ts';

const parts = (length) => [Uint8Array.from({ length }, (_, row) => [1, 1, 1, 2, 3][Math.floor(row / 2) % 5])];
const twoClasses = (length, classes) => ({
  classes,
  values: Int32Array.from({ length }, (_, row) => row % 2),
});

/** Noisy 8 x 8 images with a bar that lies or stands, anywhere. */
function bars(rowCount = 200) {
  const random = randomFractions(0);
  const values = Uint8Array.from({ length: rowCount * 64 }, () => 60 * random());
  for (let row = 0; row < rowCount; row++) {
    const at = 1 + Math.floor(6 * random());
    for (let i = 0; i < 8; i++) values[row * 64 + (row % 2 ? i * 8 + at : at * 8 + i)] = 255;
  }
  const features = {
    layout: 'dense',
    width: 64,
    values,
    scale: 1 / 255,
    image: { channels: 1, height: 8, width: 8 },
  };
  return {
    kind: 'table',
    rowCount,
    ids: 'row-numbers',
    features,
    labels: twoClasses(rowCount, ['lying', 'standing']),
    splits: parts(rowCount),
  };
}

function reviews(rowCount = 200) {
  const random = randomFractions(0);
  const pick = (words) => words[Math.floor(random() * words.length)];
  const moods = [
    ['Awful', 'dull', 'poor'],
    ['Great', 'fine', 'moving'],
  ];
  const documents = Array.from(
    { length: rowCount },
    (_, row) => `A ${pick(moods[row % 2])} ${pick(['film', 'play'])}, no. ${row}`,
  );
  return textDataset(documents, { labels: twoClasses(rowCount, ['bad', 'good']), splits: parts(rowCount) });
}

const images = bars();
const SMALL = { hidden: 32, epochs: 8, lr: 0.01, batch_size: 16 };
const AUGMENTED = [{ rotate: 5 }, 'flip', { resize: 6 }, 'normalize'];
const classify = (params, dataset, rest) =>
  record({ ...SMALL, ...params }, dataset, { recipe: 'classification', ...rest });

describe.each([
  ['cnn', { model: 'cnn', filters: [4, 8] }, images],
  ['cnn with transforms', { model: 'cnn', filters: [4, 8], transforms: AUGMENTED }, images],
  ['mlp with transforms', { model: 'mlp', transforms: AUGMENTED, dropout: 0 }, images],
  ['mlp on text', { model: 'mlp' }, reviews()],
])('%s', (_, params, dataset) => {
  it('learns, scores the same when it is loaded, and ends the same from a checkpoint', async () => {
    const before = liveTensors();
    const { model, checkpoints } = await classify(params, dataset);
    expect(model.metrics.test_accuracy).toBeGreaterThan(0.94);
    const stored = {
      ...model,
      architecture: JSON.parse(JSON.stringify(model.architecture)),
      dataset,
      device: 'cpu',
    };
    expect(model.metrics).toMatchObject(await evaluate({ ...stored, part: 'test', params }));
    const resumed = await classify(params, dataset, { resumeFrom: checkpoints[3] });
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
    const tuned = await classify({ epochs: 1, lr: 1e-9 }, dataset, { inputModel: model });
    expect(tuned.model.metrics.test_accuracy).toBeGreaterThan(0.94);
    expect(liveTensors()).toBe(before);
  });
});

describe('images', () => {
  it('are augmented in training, and normalized by the training part alone', async () => {
    const trained = async (transforms) =>
      (await classify({ model: 'mlp', epochs: 1, transforms }, images)).model;
    const [plain, augmented] = [await trained(['normalize']), await trained([{ rotate: 20 }, 'normalize'])];
    expect(augmented.metrics.train_loss).not.toBe(plain.metrics.train_loss);
    const pixels = images.features.values.filter((_, i) => images.splits[0][i >> 6] === 1);
    const stored = scope(() =>
      loadSafetensors(augmented.weights).tensors.get('inputs.transform.steps.1.mean').item(),
    );
    expect(stored).toBeCloseTo(pixels.reduce((a, b) => a + b, 0) / pixels.length / 255, 5);
  });

  it('can be given as rows, and are refused in another shape', async () => {
    const { model } = await classify({ model: 'cnn', filters: [4], transforms: AUGMENTED }, images);
    const rows = [0, 1].map((row) => [...images.features.values.subarray(64 * row, 64 * row + 64)]);
    expect((await predict({ ...model, dataset: images, device: 'cpu', rows })).labels).toEqual([
      'lying',
      'standing',
    ]);
    const wide = {
      ...images,
      features: { ...images.features, image: { channels: 1, height: 4, width: 16 } },
    };
    await expect(predict({ ...model, dataset: wide, device: 'cpu' })).rejects.toThrow(
      'takes images of 8 x 8',
    );
  });

  it.each([
    [{ transforms: ['flip'] }, communities(), 'transforms are for images'],
    [{ transforms: ['flip'] }, reviews(), 'transforms are for images'],
    [{ transforms: ['flip'], feature_scaling: 'standard' }, images, 'end the transforms with normalize'],
    [
      { transforms: [{ brightness: 0.1 }] },
      {
        ...images,
        features: { ...images.features, scale: 1, values: Float32Array.from(images.features.values) },
      },
      'needs pixels from 0 to 1',
    ],
    [{ transforms: ['flop'] }, images, 'There is no transform "flop"'],
    [{ transforms: [{ crop: 9 }] }, images, 'cannot cut 9 x 9'],
  ])('refuse %j', (params, dataset, message) => expect(classify(params, dataset)).rejects.toThrow(message));

  it('are asked for by cnn before a task is made', () => {
    const { datasetProblem } = recipes.find(({ name }) => name === 'classification');
    expect(datasetProblem({ kind: 'table', summary: { classes: 2, features: 4 } }, 'cnn')).toContain(
      'needs images',
    );
  });
});

it('reads new text through the stored vocabulary, where a new word is unknown', async () => {
  const { model } = await classify({}, reviews());
  const dataset = textDataset(['GREAT acting', 'what an awful plot']);
  expect((await predict({ ...model, dataset, device: 'cpu' })).labels).toEqual(['good', 'bad']);
});

describe("an epoch's rows", () => {
  const rows = Int32Array.from({ length: 1000 }, (_, i) => 2 * i);
  const labels = { values: Int32Array.from({ length: 2000 }, (_, row) => Number(row < 200)) };
  const epoch = (params, seed) =>
    Array.from(trainingBatches(rows, labels, { batch_size: 300, seed: 0, ...params }, seed), ({ nodes }) =>
      nodes.toArray(),
    ).flat();
  const sorted = (values) => values.toSorted((a, b) => a - b);

  it('are all of them, shuffled or in order', () => {
    expect(epoch({ sampler: 'sequential' }, 1)).toEqual([...rows]);
    expect(sorted(epoch({}, 1))).toEqual([...rows]);
    expect(epoch({}, 1)).not.toEqual(epoch({}, 2));
    expect(epoch({ drop_last: true }, 1)).toHaveLength(900);
  });

  it('balance the classes, or stay within one subset', () => {
    expect(epoch({ sampler: 'weighted' }, 1).filter((row) => row < 200).length / 1000).toBeCloseTo(0.5, 1);
    const [first, second] = [1, 2].map((seed) => epoch({ sampler: 'subset', train_fraction: 0.1 }, seed));
    expect([first.length, sorted(first)]).toEqual([100, sorted(second)]);
  });
});
