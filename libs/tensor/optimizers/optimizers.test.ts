import { describe, expect, it } from 'vitest';
import { expectClose, fixture } from '../../../test/oracle/fixtures.ts';
import { Adam, loadSafetensors, ones, saveSafetensors, scope, Sgd } from '../index.ts';

const rules = {
  adam: (weights) => new Adam(weights, { lr: 0.05 }),
  adam_tuned: (weights) =>
    new Adam(weights, { lr: 0.05, beta1: 0.7, beta2: 0.9, eps: 1e-2, weightDecay: 0.3 }),
  sgd: (weights) => new Sgd(weights, { lr: 0.01 }),
  sgd_tuned: (weights) => new Sgd(weights, { lr: 0.01, momentum: 0.8, weightDecay: 0.3 }),
};

function descend(weight, optimizer, steps) {
  for (let step = 0; step < steps; step++) {
    scope(() => {
      optimizer.zeroGrad();
      weight.pow(4).sum().backward();
      optimizer.step();
    });
  }
}

describe.each(Object.entries(rules))('%s', (name, make) => {
  it("takes PyTorch's steps, also when its state moves to a new optimizer half way", () => {
    const { start, [name]: expected } = fixture('optimizers');
    const weight = start.requiresGrad_();
    const [first, second] = [make([weight]), make([weight])];
    descend(weight, first, 5);
    second.loadStateDict(loadSafetensors(saveSafetensors(first.stateDict())).tensors);
    descend(weight, second, 5);
    expectClose(weight, expected, 1e-5);
  });

  it('leaves a weight without a gradient alone', () => {
    const [used, unused] = [ones([2]).requiresGrad_(), ones([2]).requiresGrad_()];
    descend(used, make([used, unused]), 1);
    expect(unused.toArray()).toEqual([1, 1]);
    expect(used.toArray()[0]).toBeLessThan(1);
  });
});

it('names a setting that is out of range', () => {
  expect(() => new Adam([], { lr: -1 })).toThrow('lr is -1, but must be a finite number from 0 up');
  expect(() => new Sgd([], { lr: 1, momentum: 1 })).toThrow(
    'momentum is 1, but must be at least 0 and below 1',
  );
});
