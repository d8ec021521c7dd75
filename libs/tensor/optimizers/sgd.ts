/** Stochastic gradient descent, with momentum as PyTorch defines it. */
import { defineOptimizer, type OptimizerClass, withDecay } from './optimizer.ts';

type SgdSettings = { momentum: readonly ['fraction', number]; nesterov: boolean };

const descent = (defaults: { momentum: number; nesterov: boolean }): OptimizerClass<SgdSettings> =>
  defineOptimizer<SgdSettings, 'velocity'>({
    settings: { momentum: ['fraction', defaults.momentum], nesterov: defaults.nesterov },
    slots: ({ momentum }) => ({ velocity: momentum > 0 ? 0 : undefined }),
    // Straight into the velocity, which spares a copy of the gradient.
    decaysItself: true,
    update(update, { momentum, nesterov }) {
      const { parameter, grad, slots, lr, weightDecay } = update;
      if (momentum === 0) return void parameter.add_(withDecay(update), -lr);
      const velocity = slots.velocity.mul_(momentum).add_(grad);
      if (weightDecay !== 0) velocity.add_(parameter, weightDecay);
      parameter.add_(nesterov ? velocity.mul(momentum).add_(withDecay(update)) : velocity, -lr);
    },
  });

export const Sgd = descent({ momentum: 0, nesterov: false });
export const Momentum = descent({ momentum: 0.9, nesterov: false });
export const Nesterov = descent({ momentum: 0.9, nesterov: true });
