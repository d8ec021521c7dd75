/** Rules for large batches, which size each tensor's step by the length of its weights. */
import type { Tensor } from '../tensor.ts';
import { MOMENTS } from './adam.ts';
import { lengthOf } from './clipping.ts';
import { blend_, defineOptimizer, withDecay } from './optimizer.ts';

/** 1 if either length is 0, as it is for a new bias. */
const orOne = (ratio: Tensor, first: Tensor, second: Tensor): Tensor =>
  ratio.maskedFill(first.eq(0), 1).maskedFill(second.eq(0), 1);

/** You et al., 2020. */
export const Lamb = defineOptimizer({
  settings: { ...MOMENTS, eps: ['nonNegative', 1e-6] },
  slots: () => ({ mean: 0, variance: 0 }),
  decaysItself: true,
  needsWholeTensor: true,
  update({ parameter, grad, slots: { mean, variance }, step, lr, weightDecay }, { beta1, beta2, eps }) {
    blend_(mean, grad, beta1);
    blend_(variance, grad.pow(2), beta2);
    const deviation = variance.div(1 - beta2 ** step).sqrt();
    const move = mean.div(1 - beta1 ** step).div(deviation.add(eps));
    move.add_(parameter, weightDecay);
    const [weights, moved] = [lengthOf(parameter), lengthOf(move)];
    parameter.add_(move.mul(orOne(weights.div(moved), weights, moved)), -lr);
  },
});

/** You et al., 2017. */
export const Lars = defineOptimizer({
  settings: { momentum: ['fraction', 0.9], trust: ['positive', 0.001] },
  slots: () => ({ velocity: 0 }),
  decaysItself: true,
  needsWholeTensor: true,
  update(update, { momentum, trust }) {
    const { parameter, grad, slots, lr, weightDecay } = update;
    const [weights, slope] = [lengthOf(parameter), lengthOf(grad)];
    const local = orOne(weights.mul(trust).div(slope.add(weights.mul(weightDecay))), weights, slope);
    parameter.add_(slots.velocity.mul_(momentum).add_(withDecay(update).mul(local), lr), -1);
  },
});
