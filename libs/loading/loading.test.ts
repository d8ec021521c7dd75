import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Rows } from '#data';
import { scope, tensor } from '#tensor';
import { trainingBatches } from '../train/row-sampling.ts';
import {
  balancingWeights,
  batchSampler,
  chain,
  collate,
  concatenate,
  dataLoader,
  fromColumns,
  fromItems,
  fromTable,
  indexed,
  iterable,
  mapItems,
  randomSampler,
  randomSplit,
  sequentialSampler,
  subset,
  subsetSampler,
  weightedSampler,
} from './index.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);
const all = (dataset) => range(dataset.length).map((i) => dataset.get(i));
const sorted = (values) => [...values].sort((a, b) => a - b);
const numbers = (pipeline) => Array.from(pipeline, ({ data }) => data.toArray());

/** Each outcome's share is within four standard errors of its chance. */
function expectChances(outcomes, chances) {
  expect(new Set(outcomes.map(String))).toEqual(new Set(Object.keys(chances)));
  for (const [outcome, chance] of Object.entries<number>(chances)) {
    const share = outcomes.filter((drawn) => String(drawn) === outcome).length / outcomes.length;
    expect(Math.abs(share - chance)).toBeLessThan(4 * Math.sqrt((chance * (1 - chance)) / outcomes.length));
  }
}

describe('datasets', () => {
  it('concatenates and chains, also with empty parts', () => {
    const joinsAll = fc.property(fc.array(fc.array(fc.nat(), { maxLength: 3 })), (parts) => {
      expect(all(concatenate(parts.map(fromItems)))).toEqual(parts.flat());
      const mixed = parts.map((part, i) => (i % 2 ? fromItems(part) : iterable(() => part)));
      expect([...chain(mixed).items()]).toEqual(parts.flat());
    });
    fc.assert(joinsAll, { seed: 1, numRuns: 50 });
  });

  it.each([
    [10, [0.8, 0.2], [8, 2]],
    [11, [0.3, 0.3, 0.4], [4, 3, 4]],
    [100, [0.71, 0.29], [71, 29]],
    [5, [0, 0.5, 0.5], [0, 3, 2]],
    [7, [3, 4], [3, 4]],
  ])('splits %i items by %j into %j', (length, sizes, counts) => {
    const split = (seed) => randomSplit(fromItems(range(length)), sizes, { seed }).map(all);
    expect(split(0).map((part) => part.length)).toEqual(counts);
    expect(sorted(split(0).flat())).toEqual(range(length));
    expect(split(0)).toEqual(split(0));
    expect(split(1)).not.toEqual(split(0));
  });

  it('reads dense, scaled and sparse rows of a table by part', () => {
    const table: Omit<Rows, 'features'> = {
      rowCount: 3,
      ids: 'row-numbers',
      labels: { classes: ['a', 'b'], values: Int32Array.of(1, -1, 0) },
      splits: [Uint8Array.of(1, 0, 1)],
    };
    const [offsets, columns] = [Int32Array.of(0, 1, 1, 2), Int32Array.of(1, 0)];
    for (const features of [
      { layout: 'dense', width: 2, values: Uint8Array.of(0, 2, 0, 0, 6, 0), scale: 0.5 },
      { layout: 'sparse', width: 2, offsets, columns, values: Float32Array.of(1, 3) },
    ]) {
      expect(all(fromTable({ ...table, features }, { part: 'train' }))).toEqual([
        { row: 0n, features: Float32Array.of(0, 1), label: 1n },
        { row: 2n, features: Float32Array.of(3, 0), label: 0n },
      ]);
    }
  });
});

describe('samplers', () => {
  const epochs = (sampler) => range(3000).map((epoch) => sampler.indices(epoch));

  it('shuffles into every order equally often', () => {
    const orders = ['0,1,2', '0,2,1', '1,0,2', '1,2,0', '2,0,1', '2,1,0'];
    const chances = Object.fromEntries(orders.map((order) => [order, 1 / 6]));
    expectChances(epochs(randomSampler(3)), chances);
    expectChances(
      range(3000).map((seed) => randomSampler(3, { seed }).indices(0)),
      chances,
    );
  });

  it('draws with replacement, and from a subset', () => {
    const sampler = subsetSampler([7, 9], { withReplacement: true });
    expectChances(epochs(sampler), { '7,7': 0.25, '7,9': 0.25, '9,7': 0.25, '9,9': 0.25 });
  });

  it('draws by weight, and without replacement by the weights that are left', () => {
    expectChances([...weightedSampler([0, 1, 3, 0], { count: 3000 }).indices(0)], { 1: 0.25, 2: 0.75 });
    expectChances([...weightedSampler([1e308, 1e308], { count: 3000 }).indices(0)], { 0: 0.5, 1: 0.5 });
    expectChances(epochs(weightedSampler([1, 0, 1, 2], { count: 2, withReplacement: false })), {
      '0,2': 1 / 12,
      '0,3': 1 / 6,
      '2,0': 1 / 12,
      '2,3': 1 / 6,
      '3,0': 1 / 4,
      '3,2': 1 / 4,
    });
    expect([...balancingWeights([5, 5, -1, 0])]).toEqual([0.5, 0.5, 0, 1]);
  });
});

describe('loaders', () => {
  it('collates numbers, arrays, tensors, text, tuples and objects', () =>
    scope(() => {
      const dataset = fromColumns({
        x: tensor([1, 2, 3, 4], [2, 2]),
        image: { values: Uint8Array.of(1, 2, 3, 4), shape: [2, 1, 2] },
        y: BigInt64Array.of(7n, 8n),
        name: ['a', 'b'],
        pair: [
          [0.5, { seen: true }],
          [1.5, { seen: false }],
        ],
      });
      const view = (value) => [value.dtype, value.shape, value.toArray()];
      const batches = dataLoader(dataset, { batchSize: 2 })
        .epoch(0)
        .pipe(({ x }) => ({ twice: x.mul(2) }));
      const seen = Array.from(batches, ({ twice, image, y, name, pair }) => [
        name,
        ...[twice, image, y, pair[0], pair[1].seen].map(view),
      ]);
      expect(seen).toEqual([
        [
          ['a', 'b'],
          ['float32', [2, 2], [2, 4, 6, 8]],
          ['uint8', [2, 1, 2], [1, 2, 3, 4]],
          ['int64', [2], [7, 8]],
          ['float32', [2], [0.5, 1.5]],
          ['uint8', [2], [1, 0]],
        ],
      ]);
    }));

  it.each([
    ['indexed', fromItems(range(7)), { shuffle: true }],
    ['iterable', iterable(() => range(7)), {}],
  ])('resumes within an epoch of an %s dataset, with the same draws', (_, items, order) => {
    const noisy = mapItems(items, (item, random) => item + random() / 2);
    const loader = (options?) => dataLoader(noisy, { batchSize: 3, seed: 5, ...order, ...options });
    const whole = numbers(loader().epoch(2));
    expect(sorted(whole.flat().map(Math.floor))).toEqual(range(7));
    expect(new Set(whole.flat().map((value) => value % 1)).size).toBe(7);
    expect(numbers(loader().epoch(2, { skip: 1 }))).toEqual(whole.slice(1));
    expect(numbers(loader({ dropLast: true }).epoch(2))).toEqual(whole.slice(0, 2));
    expect(numbers(loader().epoch(3))).not.toEqual(whole);
  });

  it('takes a batch sampler and a collate function', () => {
    const sampler = batchSampler(sequentialSampler(3), { batchSize: 2 });
    const loader = dataLoader(fromItems(['a', 'b', 'c']), { sampler, collate: (items) => items.join('') });
    expect([loader.length, ...loader.epoch(0)]).toEqual([2, { data: 'ab' }, { data: 'c' }]);
  });

  const three = fromItems(range(3));
  it.each([
    [() => three.get(3), 'There is no item 3'],
    [() => subset(three, [0, 1.5]), 'indices[1] is 1.5'],
    [() => randomSplit(three, [0.5, 0.6]), 'counts that add up to 3'],
    [() => fromColumns({ x: [1], y: [1, 2] }), '{x: 1, y: 2}'],
    [() => randomSampler(3, { count: 4 }), 'draw with replacement'],
    [() => weightedSampler([1, NaN]), 'weights[1] is NaN'],
    [() => weightedSampler([0, 0]), 'there are 0 items with a weight above 0'],
    [
      () => collate([{ x: new Int32Array(1) }, { x: new Int32Array(2) }]),
      'item.x is a Int32Array of shape [1]',
    ],
    [() => collate([new Int16Array(1)]), 'which no tensor holds'],
    [() => dataLoader([1, 2]), 'fromItems'],
    [() => dataLoader(three, { batchSize: 0 }), 'batchSize is 0'],
    [() => dataLoader(chain([three]), { shuffle: true }), 'Leave shuffle out'],
    [
      () => [...dataLoader(three, { sampler: subsetSampler([3]) }).epoch(0)],
      'is 3. Give a whole number from 0 to 2',
    ],
    [() => [...dataLoader(indexed(1, async () => 1)).epoch(0)], 'is a promise'],
  ])('refuses bad input %#', (action, message) => expect(action).toThrow(message));
});

describe("a spec's sampler", () => {
  const rows = Int32Array.from(range(1000), (i) => 2 * i);
  const labels = { classes: ['a', 'b'], values: Int32Array.from(range(2000), (row) => Number(row < 100)) };
  const epoch = (params, seed = 1) =>
    Array.from(trainingBatches(rows, labels, { batch_size: 300, seed: 0, ...params }, seed), ({ nodes }) =>
      nodes.toArray(),
    ).flat();

  it('orders, balances and drops training rows', () => {
    expect(sorted(epoch({}))).toEqual([...rows]);
    expect(epoch({ sampler: 'sequential', drop_last: true })).toEqual([...rows].slice(0, 900));
    expect(new Set(epoch({ with_replacement: true })).size).toBeLessThan(700);
    expectChances(
      epoch({ sampler: 'weighted' }).map((row) => labels.values[row]),
      { 0: 0.5, 1: 0.5 },
    );
    expect(() => epoch({ drop_last: true, train_fraction: 0.1 })).toThrow('an epoch has 100 rows');
  });

  it('keeps a subset through the epochs, where random draws anew', () => {
    const part = (sampler, seed) => epoch({ sampler, train_fraction: 0.1 }, seed);
    expect(part('subset', 1)).toHaveLength(100);
    expect(part('subset', 1)).not.toEqual(part('subset', 2));
    expect(sorted(part('subset', 1))).toEqual(sorted(part('subset', 2)));
    expect(sorted(part('random', 1))).not.toEqual(sorted(part('random', 2)));
  });
});
