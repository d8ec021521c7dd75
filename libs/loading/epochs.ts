/** Which items make each batch of an epoch. Both loaders follow it, so they give the same batches. */
import { checkCount, checkIndices, checkWhole } from './checks.ts';
import type { IndexedDataset, IterableDataset } from './datasets.ts';
import { PURPOSES, randomStream } from './random.ts';
import {
  type BatchSampler,
  batchSampler,
  randomSampler,
  type Sampler,
  sequentialSampler,
} from './samplers.ts';

export interface BatchOptions {
  /** 1 unless given. */
  batchSize?: number;
  /** Leaves out a last batch that is smaller. */
  dropLast?: boolean;
  shuffle?: boolean;
  /** In place of `shuffle`. A BatchSampler also takes the place of `batchSize` and `dropLast`. */
  sampler?: Sampler | BatchSampler;
  /** Of the shuffle, and of the `random` that items are given. 0 unless given. */
  seed?: number;
}

export interface Place {
  epoch: number;
  batch: number;
}

function refuseBeside(options: BatchOptions, names: readonly (keyof BatchOptions)[], reason: string): void {
  const given = names.find((name) => options[name]);
  if (given) throw new RangeError(`${given} is given, but ${reason}. Leave ${given} out.`);
}

/** Undefined for an iterable dataset, which has no length. */
export function planBatches(length: number | undefined, options: BatchOptions): BatchSampler | undefined {
  const { batchSize = 1, dropLast, shuffle, sampler, seed = 0 } = options;
  checkWhole('batchSize', batchSize, 1);
  checkWhole('seed', seed, Number.MIN_SAFE_INTEGER);
  if (length === undefined) {
    refuseBeside(options, ['shuffle', 'sampler'], 'an iterable dataset decides its own order');
    return undefined;
  }
  if (sampler) refuseBeside(options, ['shuffle'], 'the sampler decides the order');
  const order = sampler ?? (shuffle ? randomSampler(length, { seed }) : sequentialSampler(length));
  if ('indices' in order) return batchSampler(order, { batchSize, dropLast });
  refuseBeside(options, ['batchSize', 'dropLast'], 'the sampler makes the batches');
  return order;
}

export function checkStart({ epoch, batch }: Place): void {
  checkCount('epoch', epoch);
  checkCount('skip', batch);
}

export function itemsAt<Item>(
  dataset: IndexedDataset<Item>,
  indices: ArrayLike<number>,
  seed: number,
  { epoch, batch }: Place,
): Item[] {
  return Array.from(checkIndices(indices, dataset.length), (index, place) =>
    dataset.get(index, randomStream(seed, PURPOSES.items, epoch, batch, place)),
  );
}

/** The items of each batch from `start` on. Those before it are read and dropped. */
export function* groupsOf<Item>(
  dataset: IterableDataset<Item>,
  { batchSize = 1, dropLast, seed = 0 }: BatchOptions,
  start: Place,
): Generator<Item[], void> {
  let group: Item[] = [];
  let toSkip = start.batch * batchSize;
  for (const item of dataset.items(randomStream(seed, PURPOSES.items, start.epoch))) {
    if (toSkip-- > 0 || group.push(item) < batchSize) continue;
    yield group;
    group = [];
  }
  if (group.length > 0 && !dropLast) yield group;
}
