import fc from 'fast-check';
import { expect, it } from 'vitest';
import { searchPoints, toDistribution } from './index.ts';

const spaceOf = (dimensions, whole = []) =>
  new Map(
    Object.entries(dimensions).map(([name, each]) => [
      name,
      toDistribution(name, each, whole.includes(name)),
    ]),
  );
const random = (space, trials, seed = 0) => searchPoints(space, { algorithm: 'random', trials, seed });
const share = (points, test) => points.filter(test).length / points.length;

it('lists a grid with the last parameter changing fastest', () => {
  const space = spaceOf({ a: { values: ['x', [1]] }, b: { min: 1, max: 2 } }, ['b']);
  expect(searchPoints(space, { algorithm: 'grid', seed: 0 })).toEqual([
    { a: 'x', b: 1 },
    { a: 'x', b: 2 },
    { a: [1], b: 1 },
    { a: [1], b: 2 },
  ]);
});

it('draws the same points from the same seed, whatever the number of trials', () => {
  const space = spaceOf({ lr: { min: 0, max: 1 } });
  expect(random(space, 9, 1).slice(0, 5)).toEqual(random(space, 5, 1));
  expect(random(space, 5, 2)).not.toEqual(random(space, 5, 1));
});

it('spreads a log range evenly over its decades, and gives the ends of a whole range their due', () => {
  const points = random(
    spaceOf({ lr: { min: 1e-4, max: 1, log: true }, n: { min: 1, max: 4 } }, ['n']),
    8000,
  );
  for (const n of [1, 2, 3, 4]) {
    expect(share(points, (point) => point.n === n)).toBeCloseTo(0.25, 1.4);
    expect(share(points, ({ lr }) => Math.ceil(-Math.log10(lr)) === n)).toBeCloseTo(0.25, 1.4);
  }
});

it('repeats no point while another is untried', () => {
  const space = spaceOf({ a: { values: [1, 2, 3] }, b: { values: [1, 2] } });
  expect(new Set(random(space, 6).map((point) => JSON.stringify(point))).size).toBe(6);
  expect([random(space).length, random(space, 8).length]).toEqual([6, 8]);
});

it('gives a model only its own parameters, and each of its points once, wherever `model` stands', () => {
  const model = ['model', { kind: 'values', values: ['plain', 'rich'] }];
  const alpha = ['alpha', { kind: 'values', values: [1, 2], models: ['rich'] }];
  const points = [{ model: 'plain' }, { model: 'rich', alpha: 1 }, { model: 'rich', alpha: 2 }];
  for (const space of [new Map([model, alpha]), new Map([alpha, model])]) {
    expect(searchPoints(space, { algorithm: 'grid', trials: 3, seed: 0 })).toEqual(points);
    expect(new Set(random(space))).toEqual(new Set(points));
  }
  const endless = new Map([model, ['alpha', { kind: 'range', min: 0, max: 1, models: ['rich'] }]]);
  expect(
    random(endless, 20)
      .map((point) => point.model)
      .toSorted(),
  ).toEqual(['plain', ...Array(19).fill('rich')]);
});

it('stays within any range', () => {
  const end = fc.double({ noNaN: true, noDefaultInfinity: true });
  const property = fc.property(end, end, fc.boolean(), fc.nat(), (a, b, wantsLog, seed) => {
    const [min, max] = [Math.min(a, b), Math.max(a, b)];
    const points = random(spaceOf({ x: { min, max, log: wantsLog && min > 0 } }), 5, seed);
    expect(points.filter(({ x }) => x >= min && x <= max)).toHaveLength(5);
  });
  fc.assert(property, { seed: 1 });
});
