import { expect, it } from 'vitest';
import { importanceOf } from './index.ts';
import { seededRng } from './rng.ts';

function sharesOf(count, draw, objective) {
  const rng = seededRng(7);
  const points = Array.from({ length: count }, () => draw(rng));
  const names = [...new Set(points.flatMap(Object.keys))];
  const shares = importanceOf(
    names,
    points.map((point) => ({ point, value: objective(point, rng) })),
  );
  return shares && Object.fromEntries(shares.map(({ name, share }) => [name, share]));
}
const cube = (rng) => ({ a: rng(), b: rng(), c: rng() });
const near = (shares) =>
  Object.fromEntries(Object.entries(shares).map(([name, share]) => [name, expect.closeTo(share, 1)]));

it('divides the variance of a sum among its terms, at any scale', () => {
  for (const scale of [1, 1e300, 1e-300])
    expect(sharesOf(400, cube, ({ a, b }) => scale * (2 * a + b))).toEqual(near({ a: 0.8, b: 0.2, c: 0 }));
});

it("gives the Ishigami function's total effects, though one parameter acts only with another", () => {
  const draw = (rng) => Object.fromEntries([...'abcd'].map((name) => [name, (2 * rng() - 1) * Math.PI]));
  const ishigami = ({ a, b, c }) => Math.sin(a) * (1 + 0.1 * c ** 4) + 7 * Math.sin(b) ** 2;
  // Its total Sobol indices are 0.558, 0.442 and 0.244.
  expect(sharesOf(10_000, draw, ishigami)).toEqual(
    near({ a: 0.558 / 1.244, b: 0.442 / 1.244, c: 0.244 / 1.244, d: 0 }),
  );
});

it('takes log scales and categories', () => {
  const draw = (rng) => ({ lr: 10 ** (-6 * rng()), kind: ['x', [1], null][Math.floor(3 * rng())], c: rng() });
  // The variances are 3 and 2.
  const objective = ({ lr, kind }) => Math.log10(lr) + (Array.isArray(kind) ? 3 : 0);
  expect(sharesOf(600, draw, objective)).toEqual(near({ lr: 0.6, kind: 0.4, c: 0 }));
});

it("gives a conditional parameter its own effect, and none of its parent's", () => {
  const draw = (rng) => (rng() < 0.5 ? { heads: rng(), model: 'gat' } : { model: 'gcn', c: rng() });
  expect(sharesOf(200, draw, ({ model }) => Number(model === 'gat'))).toEqual(
    near({ model: 1, heads: 0, c: 0 }),
  );
  expect(sharesOf(200, draw, ({ heads = 0.5 }) => heads).heads).toBeGreaterThan(0.4);
});

it('blames no parameter for noise or for a constant', () => {
  for (const objective of [(_point, rng) => rng(), () => 0.1])
    expect(sharesOf(1000, cube, objective)).toEqual(near({ a: 0, b: 0, c: 0 }));
});

it('averages over seeds, and needs eight configurations with finite results', () => {
  const draw = (count) => (rng) => ({ a: Math.floor(count * rng()), seed: Math.floor(5 * rng()) });
  expect(sharesOf(500, draw(7), ({ a }) => a)).toBeNull();
  expect(sharesOf(500, draw(8), ({ a }) => (a ? a : NaN))).toBeNull();
  expect(sharesOf(500, draw(30), ({ a, seed }) => a + seed)).toEqual(near({ a: 1 }));
});
