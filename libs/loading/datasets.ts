/** Collections of examples, and ways to combine them. None copies an item. */
import { checkCount, checkIndices } from './checks.ts';
import { positions, PURPOSES, type Random, randomStream, shuffle } from './random.ts';
import { firstAbove } from './samplers.ts';

export interface IndexedDataset<Item> {
  readonly length: number;
  /** A loader passes a `random` that depends only on its seed, the epoch and the item's place in it. */
  get(index: number, random?: Random): Item;
}

export interface IterableDataset<Item> {
  /** Starts a pass. A loader passes a `random` that depends only on its seed and the epoch. */
  items(random?: Random): Iterable<Item>;
}

export type AnyDataset<Item> = IndexedDataset<Item> | IterableDataset<Item>;

export function isIndexed<Item>(dataset: AnyDataset<Item>): dataset is IndexedDataset<Item> {
  const { get, items, length } = Object(dataset) as Partial<IndexedDataset<Item> & IterableDataset<Item>>;
  if (typeof get === 'function' && length !== undefined) return true;
  if (typeof items === 'function') return false;
  throw new TypeError(
    'A dataset needs `length` and `get(index)`, or `items()`. Make one with indexed, iterable or fromItems.',
  );
}

export function indexed<Item>(
  length: number,
  get: (index: number, random: Random) => Item,
): IndexedDataset<Item> {
  return {
    length: checkCount('length', length),
    get(index, random) {
      if (!Number.isInteger(index) || index < 0 || index >= length)
        throw new RangeError(`There is no item ${index}: the dataset has ${length}, numbered from 0.`);
      return get(index, random ?? randomStream(0, PURPOSES.items, index));
    },
  };
}

export function iterable<Item>(start: (random: Random) => Iterable<Item>): IterableDataset<Item> {
  if (typeof start !== 'function')
    throw new TypeError('iterable needs a function, such as a generator function, to start each epoch with.');
  return { items: (random = randomStream(0, PURPOSES.items)) => start(random) };
}

export function fromItems<Item>(items: ArrayLike<Item>): IndexedDataset<Item> {
  return indexed(items.length, (index) => items[index]!);
}

function* itemsOf<Item>(dataset: AnyDataset<Item>, random: Random): Generator<Item> {
  if (!isIndexed(dataset)) return yield* dataset.items(random);
  for (let index = 0; index < dataset.length; index++) yield dataset.get(index, random);
}

type Change<From, To> = (item: From, random: Random) => To;

/** Changes each item as it is asked for. */
export function mapItems<From, To>(data: IndexedDataset<From>, change: Change<From, To>): IndexedDataset<To>;
export function mapItems<From, To>(data: AnyDataset<From>, change: Change<From, To>): IterableDataset<To>;
export function mapItems<From, To>(data: AnyDataset<From>, change: Change<From, To>): AnyDataset<To> {
  if (isIndexed(data))
    return indexed(data.length, (index, random) => change(data.get(index, random), random));
  return iterable(function* changed(random) {
    for (const item of data.items(random)) yield change(item, random);
  });
}

export function concatenate<Item>(parts: readonly IndexedDataset<Item>[]): IndexedDataset<Item> {
  let total = 0;
  const ends = parts.map((part, i) => {
    if (isIndexed(part)) return (total += part.length);
    throw new TypeError(`Part ${i} is iterable, so it has no indices. Use chain.`);
  });
  return indexed(total, (index, random) => {
    const part = firstAbove(ends, index);
    return parts[part]!.get(index - (ends[part - 1] ?? 0), random);
  });
}

/** One dataset after another, each started only when it is reached. */
export function chain<Item>(parts: readonly AnyDataset<Item>[]): IterableDataset<Item> {
  return iterable(function* chained(random) {
    for (const part of parts) yield* itemsOf(part, random);
  });
}

export interface Subset<Item> extends IndexedDataset<Item> {
  /** Each item's index in the whole. */
  readonly indices: Int32Array;
}

export function subset<Item>(whole: IndexedDataset<Item>, chosen: ArrayLike<number>): Subset<Item> {
  const indices = checkIndices(chosen, whole.length);
  return { ...indexed(indices.length, (index, random) => whole.get(indices[index]!, random)), indices };
}

const TOLERANCE = 1e-9;

function partSizes(sizes: readonly number[], total: number): readonly number[] {
  const sum = sizes.reduce((a, b) => a + b, 0);
  const noneNegative = sizes.every((size) => size >= 0);
  if (noneNegative && sum === total && sizes.every(Number.isInteger)) return sizes;
  if (!noneNegative || Math.abs(sum - 1) > TOLERANCE) {
    throw new RangeError(
      `The sizes are [${sizes.join(', ')}]. Give counts that add up to ${total}, or shares that add up to 1.`,
    );
  }
  const counts = sizes.map((share) => Math.floor(share * total + TOLERANCE));
  let spare = total - counts.reduce((a, b) => a + b, 0);
  return counts.map((count, part) => (sizes[part]! > 0 && spare-- > 0 ? count + 1 : count));
}

/** Disjoint parts with these counts or shares. What rounding leaves over goes to the first parts, one item each. */
export function randomSplit<Item, const Sizes extends readonly number[]>(
  whole: IndexedDataset<Item>,
  sizes: Sizes,
  { seed = 0 }: { seed?: number } = {},
): { [Part in keyof Sizes]: Subset<Item> } {
  const order = shuffle(positions(whole.length), randomStream(seed, PURPOSES.split));
  let end = 0;
  const parts = partSizes(sizes, whole.length).map((size) =>
    subset(whole, order.subarray(end, (end += size))),
  );
  return parts as { [Part in keyof Sizes]: Subset<Item> };
}
