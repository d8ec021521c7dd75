import { describe, expect, it } from 'vitest';
import { expectClose, fixture } from '../../../test/oracle/fixtures.ts';
import { toolboxCases } from '../../../test/oracle/toolbox.ts';
import {
  cat,
  Ftrl,
  liveTensors,
  loadSafetensors,
  ones,
  optimizers,
  saveSafetensors,
  scope,
  tensor,
} from '../index.ts';

const cases = toolboxCases('optimizer');
const start = fixture('toolbox', 'start/');

function descend(weights, optimizer, from, to) {
  for (let step = from; step < to; step++) {
    scope(() => {
      optimizer.zeroGrad();
      cat(weights).sub(Math.cos(step)).pow(4).sum().div(8).backward();
      optimizer.step();
    });
  }
}

describe.each(Object.entries(optimizers))('%s', (name, Rule) => {
  // Adam's kernel is for float32 only, and float64 shows a misplaced eps.
  it.each([
    ['float32', 1e-5],
    ['float64', 1e-8],
  ])(
    "takes the oracle's twenty steps in %s, with its state moved to a new optimizer half way",
    (dtype, tolerance) => {
      const own = cases.filter((each) => each.name === name);
      expect(own).not.toHaveLength(0);
      for (const {
        given: [options],
        expected,
      } of own) {
        scope(() => {
          const weights = [start[0], start[1]].map((values) => values.cast(dtype).clone().requiresGrad_());
          const [first, second] = [new Rule(weights, options), new Rule(weights, options)];
          descend(weights, first, 0, 10);
          second.loadStateDict(loadSafetensors(saveSafetensors(first.stateDict())).tensors);
          descend(weights, second, 10, 20);
          expectClose(cat(weights), expected, tolerance, JSON.stringify(options));
        });
      }
    },
  );

  it('leaves gradients, and a weight without one, alone, and leaks nothing', () => {
    const [used, unused] = [ones([2]).requiresGrad_(), ones([2]).requiresGrad_()];
    const optimizer = new Rule([unused, used], { lr: 0.1, weightDecay: 0.1 });
    const before = liveTensors();
    descend([used], optimizer, 1, 2);
    expect(liveTensors()).toBe(before);
    expect(used.grad().toArray()[0]).toBeCloseTo((1 - Math.cos(1)) ** 3 / 2, 6);
    expect(unused.toArray()).toEqual([1, 1]);
    expect(used.toArray()[0]).toBeLessThan(1);
  });

  it.each([0, 0.1])('stays finite on a gradient of 0, at the rate %d', (lr) => {
    const weight = tensor([0, 1]).requiresGrad_();
    weight.mul(0).sum().backward();
    new Rule([weight], { lr, clipNorm: 1, clipGlobalNorm: 1 }).step();
    expect(weight.toArray()).toEqual([0, name === 'ftrl' && lr > 0 ? 0 : 1]);
  });
});

it("makes weights exactly 0 by Ftrl's l1", () => {
  const weight = tensor([0, 0]).requiresGrad_();
  weight
    .mul(tensor([0.5, 2]))
    .sum()
    .backward();
  new Ftrl([weight], { lr: 1, l1: 1, initialAccumulator: 0 }).step();
  expect(weight.toArray()).toEqual([0, -0.5]);
});

it.each([
  ['adam', { lr: -1 }, 'lr is -1, but must be a finite number from 0 up'],
  ['adam', { lr: '0.1' }, 'lr is "0.1", but'],
  ['sgd', { momentum: 1 }, 'momentum is 1, but must be at least 0 and below 1'],
  ['rmsprop', { centered: 1 }, 'centered is 1, but must be true or false'],
  ['ftrl', { lrPower: 0.5 }, 'lrPower is 0.5, but must be a finite number from 0 down'],
  ['lamb', { clipNorm: 0 }, 'clipNorm is 0, but must be a finite number above 0'],
])('names a setting of %s that is out of range: %j', (name, options, message) => {
  expect(() => new optimizers[name]([], { lr: 1, ...options })).toThrow(message);
});
