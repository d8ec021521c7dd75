/** The order in which an epoch goes through a dataset. It depends only on the seed and the epoch, so it needs no checkpoint. */
import { checkCount, checkIndices, checkWhole } from './checks.ts';
import { positions, PURPOSES, type Random, randomStream, shuffle } from './random.ts';

export interface Sampler {
  /** How many indices an epoch has. */
  readonly length: number;
  indices(epoch: number): Int32Array;
}

export interface BatchSampler {
  /** How many batches an epoch has. */
  readonly length: number;
  batches(epoch: number): Int32Array[];
}

export interface DrawOptions {
  /** 0 unless given. */
  seed?: number;
  /** Draws in an epoch. As many as there are items unless given. */
  count?: number;
  withReplacement?: boolean;
}

function seeded(length: number, seed: number, draw: (random: Random) => Int32Array): Sampler {
  return { length, indices: (epoch) => draw(randomStream(seed, PURPOSES.order, checkCount('epoch', epoch))) };
}

function checkDraws(count: number, available: number, withReplacement: boolean, what: string): void {
  checkCount('count', count);
  if (count <= available || (withReplacement && available > 0)) return;
  const fix = available > 0 ? 'Lower it, or draw with replacement.' : 'Give at least one.';
  throw new RangeError(`count is ${count}, but there are ${available} ${what} to draw from. ${fix}`);
}

export function sequentialSampler(length: number): Sampler {
  return { length: checkCount('length', length), indices: () => positions(length) };
}

export function randomSampler(length: number, options: DrawOptions = {}): Sampler {
  const { seed = 0, count = length, withReplacement = false } = options;
  checkDraws(count, checkCount('length', length), withReplacement, 'items');
  return seeded(count, seed, (random) =>
    withReplacement
      ? new Int32Array(count).map(() => Math.floor(random() * length))
      : shuffle(positions(length), random, count),
  );
}

/** Draws from the given indices only. */
export function subsetSampler(indices: ArrayLike<number>, options?: DrawOptions): Sampler {
  const members = checkIndices(indices);
  const order = randomSampler(members.length, options);
  return { length: order.length, indices: (epoch) => order.indices(epoch).map((i) => members[i]!) };
}

/** The first position whose value is above `target`, or else the last. */
export function firstAbove(ascending: ArrayLike<number>, target: number): number {
  let [low, high] = [0, ascending.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle]! > target) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Draws in proportion to the weights, with replacement unless told otherwise. A weight of 0 is never drawn. */
export function weightedSampler(weights: ArrayLike<number>, options: DrawOptions = {}): Sampler {
  const { seed = 0, count = weights.length, withReplacement = true } = options;
  const drawable = positions(weights.length).filter((i) => {
    const weight = weights[i]!;
    if (Number.isFinite(weight) && weight >= 0) return weight > 0;
    throw new RangeError(`weights[${i}] is ${weight}. Give finite numbers from 0.`);
  });
  checkDraws(count, drawable.length, withReplacement, 'items with a weight above 0');
  const kept = Float64Array.from(drawable, (i) => weights[i]!);
  if (!withReplacement) {
    // Each item waits an exponential time at the rate of its weight, and the first to arrive are drawn.
    return seeded(count, seed, (random) => {
      const logWaits = kept.map((weight) => Math.log(-Math.log(random())) - Math.log(weight));
      const arrivals = positions(kept.length).sort((a, b) => logWaits[a]! - logWaits[b]!);
      return arrivals.subarray(0, count).map((i) => drawable[i]!);
    });
  }
  // Relative to the heaviest, their sum cannot overflow.
  const heaviest = kept.reduce((a, b) => Math.max(a, b), 0);
  let total = 0;
  const sums = kept.map((weight) => (total += weight / heaviest));
  return seeded(count, seed, (random) =>
    new Int32Array(count).map(() => drawable[firstAbove(sums, random() * total)]!),
  );
}

/** Weights with which every class is drawn equally often. A negative label, which is none, gets 0. */
export function balancingWeights(labels: ArrayLike<number>): Float64Array {
  const sizes = new Map<number, number>();
  for (let i = 0; i < labels.length; i++) sizes.set(labels[i]!, (sizes.get(labels[i]!) ?? 0) + 1);
  return Float64Array.from(labels, (label) => (label < 0 ? 0 : 1 / sizes.get(label)!));
}

export function batchSampler(
  sampler: Sampler,
  { batchSize, dropLast = false }: { batchSize: number; dropLast?: boolean },
): BatchSampler {
  checkWhole('batchSize', batchSize, 1);
  const length = (dropLast ? Math.floor : Math.ceil)(sampler.length / batchSize);
  return {
    length,
    batches(epoch) {
      const indices = sampler.indices(epoch);
      return Array.from({ length }, (_, batch) => indices.slice(batch * batchSize, (batch + 1) * batchSize));
    },
  };
}
