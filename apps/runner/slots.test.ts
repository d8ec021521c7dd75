import { expect, it } from 'vitest';
import { shareCores } from './slots.ts';

it.for([
  [1, {}, { slots: 1, threads: 1 }],
  [2, {}, { slots: 2, threads: 1 }],
  [8, {}, { slots: 2, threads: 4 }],
  [64, {}, { slots: 16, threads: 4 }],
  [8, { slots: 1 }, { slots: 1, threads: 8 }],
  [8, { threads: 3 }, { slots: 2, threads: 3 }],
  [2, { slots: 5 }, { slots: 5, threads: 1 }],
] as const)('shares %i cores, given %j', ([cores, options, shares]) => {
  expect(shareCores(cores, options)).toEqual(shares);
});
