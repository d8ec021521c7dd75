import { checkWhole } from './checks.ts';

/** Gives numbers from 0 up to, but without, 1. */
export type Random = () => number;

/** Keeps the draws of one seed unrelated between their uses. */
export const PURPOSES = { order: 1, split: 2, items: 3 } as const;

const WARM_UP_ROUNDS = 12;

/** Doty-Humphrey's SFC32. Each list of keys gives another stream. */
export function randomStream(seed: number, ...keys: number[]): Random {
  checkWhole('seed', seed, Number.MIN_SAFE_INTEGER);
  let [a, b, c, counter] = [0, seed | 0, Math.floor(seed / 2 ** 32) | 0, 1];
  const next = (): number => {
    const bits = (a + b + counter++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + bits) | 0;
    return bits >>> 0;
  };
  for (const key of keys) {
    a ^= key;
    for (let round = 0; round < WARM_UP_ROUNDS; round++) next();
  }
  return () => (next() * 2 ** 21 + (next() >>> 11)) / 2 ** 53;
}

export const positions = (count: number): Int32Array => new Int32Array(count).map((_, i) => i);

/** The first `count` of a shuffle (Fisher and Yates), which works in place. */
export function shuffle(values: Int32Array, random: Random, count = values.length): Int32Array {
  for (let i = 0; i < count; i++) {
    const j = i + Math.floor(random() * (values.length - i));
    const chosen = values[j]!;
    values[j] = values[i]!;
    values[i] = chosen;
  }
  return values.subarray(0, count);
}
