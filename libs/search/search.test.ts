import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { algorithmOf, prunerOf, toDistribution, toSpace } from './index.ts';
import { ParzenEstimator } from './parzen.ts';
import { seededRng } from './rng.ts';

const spaceOf = (dimensions) =>
  toSpace(
    Object.entries(dimensions).map(([name, each]) => ({
      name,
      distribution: toDistribution(name, each, false),
      when: Object.entries(each.when ?? {}),
    })),
  );
const share = (points, test) => points.filter(test).length / points.length;
const distinct = (points) => new Set(points.map((point) => JSON.stringify(point))).size;

/** Asks for `batch` points at a time, and knows the results of all before them. */
function search(name, space, { trials, seed = 0, loss = () => 0, batch = Infinity, isValid } = {}) {
  const algorithm = algorithmOf(name);
  const count = algorithm.count(space, trials);
  const points = [];
  while (points.length < count) {
    const ranked = points.toSorted((a, b) => loss(a) - loss(b));
    const end = Math.min(count, points.length + batch);
    for (const point of algorithm.points(space, seed, points.length, { ranked, others: [], isValid }))
      if (points.push(point) === end) break;
  }
  return points;
}

describe.each(['grid', 'random', 'tpe'])('%s', (name) => {
  const optimizer = { values: ['adam', 'sgd'] };
  const momentum = { min: 0.1, max: 0.95, step: 0.2, when: { optimizer: ['sgd'] } };
  const nesterov = { values: [[1], { a: 1 }], when: { optimizer: ['sgd'] } };

  it('tries each point of a small space once, with a parameter only where its condition holds', () => {
    const points = search(name, spaceOf({ momentum, optimizer, nesterov }), { trials: 11, batch: 1 });
    const withSgd = [0.1, 0.3, 0.5, 0.7, 0.9].flatMap((value) =>
      nesterov.values.map((each) => ({ optimizer: 'sgd', momentum: value, nesterov: each })),
    );
    expect(new Set(points)).toEqual(new Set([{ optimizer: 'adam' }, ...withSgd]));
  });

  it('gives the same points however many are asked for at once', () => {
    const space = spaceOf({ optimizer, n: { min: 1, max: 4, integer: true } });
    expect(search(name, space, { trials: 8, batch: 3 })).toEqual(search(name, space, { trials: 8 }));
  });

  it('takes any text as a name', () => {
    const points = search(
      name,
      spaceOf(JSON.parse('{"__proto__":{"values":[{"a":1}]},"a.b":{"values":[2]}}')),
    );
    expect(JSON.stringify(points)).toBe('[{"__proto__":{"a":1},"a.b":2}]');
  });
});

it('lists a grid with the last parameter changing fastest', () => {
  const space = spaceOf({ a: { values: ['x', [1]] }, b: { min: 1, max: 2, integer: true } });
  expect(search('grid', space).map(({ a, b }) => [a, b])).toEqual([
    ['x', 1],
    ['x', 2],
    [[1], 1],
    [[1], 2],
  ]);
});

it('spreads a log range evenly over its decades, and gives the ends of a whole range their due', () => {
  const space = spaceOf({ lr: { min: 1e-4, max: 1, log: true }, n: { min: 1, max: 4, integer: true } });
  const points = search('random', space, { trials: 8000 });
  for (const n of [1, 2, 3, 4]) {
    expect(share(points, (point) => point.n === n)).toBeCloseTo(0.25, 1.4);
    expect(share(points, ({ lr }) => Math.ceil(-Math.log10(lr)) === n)).toBeCloseTo(0.25, 1.4);
  }
  expect(search('random', space, { seed: 1 })).not.toEqual(points.slice(0, 10));
});

it.each(['random', 'tpe'])('%s stays within any range', (name) => {
  const end = fc.double({ min: -1e300, max: 1e300, noNaN: true });
  const property = fc.property(end, end, fc.boolean(), fc.nat(), (a, b, wantsLog, seed) => {
    const [min, max] = [Math.min(a, b), Math.max(a, b)];
    const space = spaceOf({ x: { min, max, log: wantsLog && min > 0 } });
    const points = search(name, space, { trials: 14, seed, batch: 2, loss: ({ x }) => x });
    expect(share(points, ({ x }) => x >= min && x <= max)).toBe(1);
  });
  fc.assert(property, { seed: 1 });
});

describe('tpe', () => {
  const space = spaceOf({
    optimizer: { values: ['adam', 'sgd', 'lion'] },
    momentum: { min: 0, max: 1, when: { optimizer: ['sgd'] } },
    lr: { min: 1e-5, max: 1, log: true },
    width: { min: 8, max: 1024, log: true, integer: true },
    batch: { min: 16, max: 256, step: 16 },
  });
  const loss = ({ momentum = 0.4, lr, width, batch }) =>
    Math.abs(momentum - 0.9) +
    Math.abs(Math.log10(lr) + 2) +
    Math.abs(Math.log2(width / 100)) / 2 +
    Math.abs(batch - 64) / 100;
  const medianLoss = (name, batch) =>
    [0, 1, 2, 3, 4, 5, 6]
      .map((seed) => Math.min(...search(name, space, { trials: 80, seed, batch, loss }).map(loss)))
      .sort((a, b) => a - b)[3];

  it.each([1, 8])('does far better than chance on every kind of parameter, %i at a time', (batch) => {
    expect(medianLoss('tpe', batch)).toBeLessThan(0.7 * medianLoss('random'));
  });

  it('keeps whole numbers whole and steps on their grid, and repeats nothing', () => {
    const points = search('tpe', space, { trials: 60, batch: 4, loss });
    expect(share(points, ({ width, batch }) => Number.isInteger(width) && batch % 16 === 0)).toBe(1);
    expect(distinct(points)).toBe(60);
  });

  it('keeps away from trials that are still running', () => {
    const line = spaceOf({ x: { min: 0, max: 1 } });
    const ranked = [0.2, 0.8, 0, 0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.9, 1].map((x) => ({ x }));
    const nearFirst = (others) =>
      share(
        Array.from(
          { length: 40 },
          (_, seed) => algorithmOf('tpe').points(line, seed, 20, { ranked, others }).next().value,
        ),
        ({ x }) => Math.abs(x - 0.2) < 0.1,
      );
    expect(nearFirst([])).toBeGreaterThan(0.6);
    expect(nearFirst([0.14, 0.16, 0.18, 0.19, 0.21, 0.22, 0.24, 0.26].map((x) => ({ x })))).toBeLessThan(0.2);
  });

  it('proposes only what is valid', () => {
    const isValid = ({ width }) => width % 8 === 0;
    expect(share(search('tpe', space, { trials: 30, batch: 1, loss, isValid }), isValid)).toBe(1);
  });

  it('draws as its density says, which integrates to 1', () => {
    const estimator = new ParzenEstimator(
      [toDistribution('x', { min: 0, max: 1 }, false)],
      [[0.02], [0.6]],
      [1.5, 0.5],
    );
    const massBelow = (end) =>
      Array.from(
        { length: end * 1000 },
        (_, index) => Math.exp(estimator.logDensity([(index + 0.5) / 1000])) / 1000,
      ).reduce((a, b) => a + b);
    const rng = seededRng(0);
    const draws = Array.from({ length: 10_000 }, () => estimator.draw(rng)[0]);
    expect(massBelow(1)).toBeCloseTo(1, 4);
    for (const end of [0.1, 0.5, 0.7]) expect(share(draws, (x) => x < end)).toBeCloseTo(massBelow(end), 1.5);
  });
});

describe('pruners', () => {
  const firstChecks = (pruning) => {
    const checks = prunerOf(pruning).checks();
    return [1, 2, 3, 4].map(() => checks.next().value);
  };
  const stops = (pruning, score, rivals) => prunerOf(pruning).objection(score, rivals) !== undefined;

  it('asha checks at rungs, and lets the best third go on, ties included', () => {
    const asha = { algorithm: 'asha', warmup: 2 };
    expect(firstChecks(asha)).toEqual([2, 6, 18, 54]);
    expect([6, 5, 4.5, 4, 3.5].map((score) => stops(asha, score, [1, 2, 3, 4, 5]))).toEqual([
      false,
      false,
      false,
      false,
      true,
    ]);
    expect([stops(asha, 0, []), stops(asha, 0, [1])]).toEqual([false, true]);
  });

  it('median waits for enough rivals, and stops what is below their median', () => {
    const median = { algorithm: 'median' };
    expect(firstChecks(median)).toEqual([5, 6, 7, 8]);
    expect([2.4, 2.5].map((score) => stops(median, score, [9, 1, 3, 2]))).toEqual([true, false]);
    expect(stops(median, 0, [1, 2, 3])).toBe(false);
  });
});
