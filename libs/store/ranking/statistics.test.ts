import { expect, it } from 'vitest';
import { confidenceInterval, describeSample, welchTest } from './statistics.ts';

const spread = (length, stride, modulus) => Array.from({ length }, (_, i) => ((i * stride) % modulus) / 100);

// From SciPy 1.17: std(ddof=1), t.interval(0.95) and ttest_ind(equal_var=False).
it.each([
  [
    [0.81, 0.79, 0.84, 0.8, 0.82],
    [0.78, 0.8, 0.77],
    0.019235384061671308,
    0.7881161161190003,
    0.8358838838809998,
    0.06507350982615791,
  ],
  [[1, 2], [10, 30], 0.7071067811865476, -4.853102368087347, 7.853102368087347, 0.3148669747692458],
  [
    [0.9, 0.91, 0.92],
    [0.5, 0.52, 0.49, 0.51],
    0.01,
    0.8851586228824967,
    0.9348413771175034,
    9.402997859768213e-8,
  ],
  [
    spread(400, 37, 101),
    spread(900, 53, 97),
    0.29233086277937426,
    0.4703649388710963,
    0.5278350611289037,
    0.23092266933754468,
  ],
])('agrees with SciPy on sample %#', (values, others, ...expected) => {
  const sample = describeSample(values);
  const ours = [sample.deviation, ...confidenceInterval(sample), welchTest(sample, describeSample(others))];
  for (const [i, value] of ours.entries()) expect(value / expected[i]).toBeCloseTo(1, 9);
});

it('copes with equal, single and infinite values', () => {
  const equal = describeSample([0.1, 0.1, 0.1]);
  expect([equal.mean, confidenceInterval(equal), welchTest(equal, equal)]).toEqual([0.1, [0.1, 0.1], 1]);
  expect(welchTest(describeSample([5, 5, 5]), describeSample([4, 4.5, 5.2]))).toBeCloseTo(0.33917286189, 9);
  expect(welchTest(describeSample([1, 1]), describeSample([2, 2]))).toBeNull();
  for (const sample of [describeSample([3]), describeSample([3, Infinity])])
    expect([sample.deviation, confidenceInterval(sample), welchTest(sample, equal)]).toEqual([
      null,
      null,
      null,
    ]);
});
