import { afterEach, describe, expect, it } from 'vitest';
import { randomFractions, textDataset } from '#data';
import { call, liveTensors, scope, tensor, useKernels } from '#tensor';
import { Vocabulary } from '#text';
import { embed, embeddingsAsDataset, evaluate, predict, predictionsAsDataset } from '../index.ts';
import { record, sameBytes } from '../testing/index.ts';
import { scoreAnalogies } from '../words/analogies.ts';
import { aliasTable, passagesOf, Windows } from '../words/passages.ts';

const [ANIMALS, AGES] = [
  ['cat', 'dog', 'cow', 'hen', 'fox'],
  ['young', 'old'],
];
/** The company of `oldcat` tells its kind and its age, and nothing else. */
function farm() {
  const random = randomFractions(1);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const documents = Array.from({ length: 4000 }, () => {
    const [animal, age] = [pick(ANIMALS), pick(AGES)];
    return `${animal}-${pick([1, 2])} ${age}${animal} ${age}-${pick([1, 2])}`;
  });
  const questions = ANIMALS.flatMap((a) =>
    ANIMALS.filter((b) => b !== a).map((b) => [`Young${a}`, `old${a}`, `young${b}`, `old${b}`]),
  );
  return textDataset(documents, { analogies: [{ name: 'age', questions }] });
}

const dataset = farm();
const PARAMS = { width: 16, window: 1, subsample: 0, batch_size: 512, tokenizer: 'whitespace' };
const train = (params, rest) =>
  record({ ...PARAMS, ...params }, dataset, { recipe: 'word-embedding', ...rest });
let first;
const trained = () => (first ??= train({ monitor: 'val_loss' }));
const loaded = async (on = dataset) => ({ ...(await trained()).model, dataset: on, device: 'cpu' });

afterEach(() => useKernels('fused'));

describe('word-embedding', () => {
  it('learns analogies, and stores the scores of its weights', async () => {
    const { metrics } = (await trained()).model;
    expect(metrics).toMatchObject({ test_analogy_accuracy: 1, test_analogies: 16, val_analogies: 4 });
    const again = await evaluate({ ...(await loaded()), part: 'test', params: {} });
    expect(metrics).toMatchObject(again);
  });

  it('answers a word and a sum of words from its own vocabulary, on any text', async () => {
    const request = { ...(await loaded(textDataset(['other words']))), topK: 1 };
    const { ids, partners } = await predict({ ...request, ids: ['CAT-1', 'oldcat - youngcat + youngdog'] });
    expect([ids[0], ...partners]).toEqual(['CAT-1', 'cat-2', 'olddog']);
    await expect(predict({ ...request, ids: ['oldcat + yak'] })).rejects.toThrow('no vector for "yak"');
  });

  it('is scored on a file of analogies alone', async () => {
    const request = await loaded(textDataset([], { analogies: dataset.analogies }));
    expect(await evaluate({ ...request, part: 'test', split: 'all', params: {} })).toEqual({
      test_analogy_accuracy: 1,
      test_analogies: 20,
    });
  });

  it('makes datasets of its vectors and of nearest words', async () => {
    const vectors = embeddingsAsDataset(dataset, await embed(await loaded())).dataset;
    expect([vectors.rowCount, vectors.features.width, vectors.ids.includes('oldfox')]).toEqual([
      24,
      16,
      true,
    ]);
    const { summary } = predictionsAsDataset(
      dataset,
      await predict({ ...(await loaded()), ids: ['oldfox'], topK: 3 }),
    );
    expect([summary.nodes, summary.edges]).toEqual([4, 3]);
  });

  it('ends the same from a checkpoint, and leaks no tensor', async () => {
    const { model, checkpoints } = await trained();
    const before = liveTensors();
    const resumed = await train({ monitor: 'val_loss' }, { resumeFrom: checkpoints[1] });
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
    expect(liveTensors()).toBe(before);
  });

  it('trains to the same loss through the ATen twins, and goes on from a stored model', async () => {
    const { model } = await trained();
    useKernels('aten');
    expect((await train({ monitor: 'val_loss' })).model.metrics.test_loss).toBeCloseTo(
      model.metrics.test_loss,
      2,
    );
    const tuned = await train({ epochs: 1, lr: 1e-9 }, { inputModel: model });
    expect(tuned.model.metrics.test_loss).toBeCloseTo(model.metrics.test_loss, 4);
  });

  it('never trains on held-out text', async () => {
    const splits = [Uint8Array.from({ length: 30 }, (_, row) => 1 + (row % 3))];
    const weightsWith = async (test) => {
      const text = textDataset(
        Array.from({ length: 30 }, (_, row) => (row % 3 === 2 ? test : 'a b c d')),
        { splits },
      );
      return (await record({ ...PARAMS, epochs: 1 }, text, { recipe: 'word-embedding' })).model.weights;
    };
    expect(sameBytes(await weightsWith('a b a b'), await weightsWith('d z z c z z'))).toBe(true);
  });

  it.each([
    [{ min_count: 9999 }, 'min_count is 9999'],
    [{ subsample: 1e-15 }, 'too short to validate on'],
    [{ optimizer: 'lamb' }, 'updates a few rows at a time'],
  ])('refuses %j', (params, message) => expect(train(params)).rejects.toThrow(message));
});

describe('its batches', () => {
  it('draw each negative by its weight', () => {
    const weights = [5, 0, 1, 14, 0.5];
    const { ownShares, aliases } = aliasTable(weights);
    const chances = weights.map(() => 0);
    weights.forEach((_, word) => {
      const own = aliases[word] === word ? 1 : ownShares[word];
      chances[word] += own / 5;
      chances[aliases[word]] += (1 - own) / 5;
    });
    expect(chances).toEqual(weights.map((weight) => expect.closeTo(weight / 20.5, 6)));
  });

  it('skip common words as word2vec does, and keep windows within a document', () =>
    scope(() => {
      const corpus = {
        ids: new Int32Array(20_000).map((_, i) => Number(i % 10 === 0)),
        offsets: new Int32Array(201).map((_, i) => 100 * i),
      };
      const drawWith = (subsample) =>
        new Windows(corpus, { counts: [18_000, 2000] }, { window: 4, negatives: 2, subsample }).draw(
          passagesOf(corpus),
          1,
        );
      const [words, negatives] = drawWith(0.1);
      expect(words.sum().item()).toBe(2000);
      expect((words.numel - 2000) / 18_000).toBeCloseTo(Math.sqrt(1 / 9) + 1 / 9, 1.7);
      expect(negatives.sum().item() / negatives.numel).toBeCloseTo(1 / (1 + 9 ** 0.75), 1.7);
      const reach = drawWith(0)[3].reach.toArray();
      const widths = reach.filter((_, i) => i % 2 === 1);
      expect(
        widths.every((after, place) => (place % 100) + after < 100 && reach[2 * place] <= place % 100),
      ).toBe(true);
      expect(new Set(widths)).toEqual(new Set([0, 1, 2, 3, 4]));
    }));

  it.each(['fused', 'aten'])('have the loss of their listed pairs, on %s kernels', (kernels) =>
    scope(() => {
      useKernels(kernels);
      const [u, v, words, noise, reach] = [
        [0.5, -1, 2],
        [1, 0.3, -0.7],
        [0, 1, 2, 0],
        [2, 0, 1, 1],
        [0, 2, 1, 0, 1, 1, 3, 0],
      ];
      const pairs = [
        [0, 1],
        [0, 2],
        [1, 0],
        [2, 1],
        [2, 3],
        [3, 0],
        [3, 1],
        [3, 2],
      ];
      const softplus = (x) => Math.log1p(Math.exp(x));
      const losses = pairs.map(
        ([c, o]) => softplus(-u[words[c]] * v[words[o]]) + softplus(u[words[c]] * v[noise[c]]) / 2,
      );
      const ints = (values, ...shape) => tensor(Int32Array.from(values), shape);
      const [loss] = call(
        'runyard::skip_gram',
        tensor(u, [3, 1]),
        tensor(v, [3, 1]),
        ints(words, 1, 4),
        ints(noise, 1, 4, 1),
        3,
        ints(reach, 1, 4, 2),
        0.5,
      );
      expect(loss.item()).toBeCloseTo(losses.reduce((a, b) => a + b) / pairs.length, 5);
    }),
  );
});

it('counts an analogy as right only if its answer is the nearest other word', () =>
  scope(() => {
    const vocabulary = Vocabulary.fromTexts(['a b c d e'], { unknown: null });
    const directions = tensor(
      [0, 10, 60, 75, 180].flatMap((degrees) => [
        Math.cos((degrees * Math.PI) / 180),
        Math.sin((degrees * Math.PI) / 180),
      ]),
      [5, 2],
    );
    const questions = ['a b c d', 'a b c e', 'a b c z'].map((line) => line.split(' '));
    expect(scoreAnalogies(directions, vocabulary, [{ name: '', questions }], 'all')).toEqual({
      analogy_accuracy: 0.5,
      analogies: 2,
    });
  }));
