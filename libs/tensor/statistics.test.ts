import { expect, it } from 'vitest';
import { arange, inChunks, moments, ones, quantile, stack, tensor } from './index.ts';

it('measures columns over several chunks, and never gives a deviation of 0', () => {
  const count = 1_200_000;
  const rows = stack([arange(count, { dtype: 'float32' }), ones([count])], 1);
  const { mean, deviation } = moments(rows);
  expect(inChunks(rows)).toHaveLength(3);
  expect(mean.toArray()).toEqual([(count - 1) / 2, 1]);
  expect(deviation.toArray()).toEqual([expect.closeTo(Math.sqrt((count ** 2 - 1) / 12), 4), 1]);
});

it('interpolates a quantile', () => {
  expect([0, 0.25, 1].map((share) => quantile(tensor([10, 20, 50]), share))).toEqual([10, 15, 50]);
});
