/** Adam and its kin, with PyTorch's rules and defaults. */
import type { ValuesOf } from '../settings.ts';
import { call, type Tensor } from '../tensor.ts';
import { blend_, defineOptimizer, type Update } from './optimizer.ts';

export const MOMENTS = {
  beta1: ['fraction', 0.9],
  beta2: ['fraction', 0.999],
  eps: ['nonNegative', 1e-8],
} as const;

function fusedStep(
  { parameter, grad, slots, step, lr, weightDecay }: Update<'mean' | 'variance'>,
  { beta1, beta2, eps }: ValuesOf<typeof MOMENTS>,
  rows?: Tensor,
): void {
  const rest = [grad, slots.mean, slots.variance, step, lr, beta1, beta2, weightDecay, eps];
  if (rows) call('runyard::adam_step_rows', parameter, rows, ...rest);
  else call('runyard::adam_step', parameter, ...rest);
}

/** Kingma and Ba, 2015. */
export const Adam = defineOptimizer({
  settings: MOMENTS,
  slots: () => ({ mean: 0, variance: 0 }),
  decaysItself: true,
  update: fusedStep,
  updateRows: (update, rows, settings) => fusedStep(update, settings, rows),
});

/** Loshchilov and Hutter, 2019: weights shrink apart from the gradient. */
export const AdamW = defineOptimizer({
  settings: MOMENTS,
  slots: () => ({ mean: 0, variance: 0 }),
  decaysItself: true,
  update(update, settings) {
    if (update.weightDecay !== 0) update.parameter.mul_(1 - update.lr * update.weightDecay);
    fusedStep({ ...update, weightDecay: 0 }, settings);
  },
});

/** Kingma and Ba, 2015, section 7.1. */
export const Adamax = defineOptimizer({
  settings: MOMENTS,
  slots: () => ({ mean: 0, peak: 0 }),
  update({ parameter, grad, slots: { mean, peak }, step, lr }, { beta1, beta2, eps }) {
    blend_(mean, grad, beta1);
    peak.copy_(call('aten::maximum', peak.mul_(beta2), grad.abs().add(eps)));
    parameter.add_(mean.div(peak), -lr / (1 - beta1 ** step));
  },
});

/** Dozat, 2016. A `momentumDecay` of 1 gives Keras 3's rule. */
export const Nadam = defineOptimizer({
  settings: { ...MOMENTS, momentumDecay: ['nonNegative', 0.004] },
  slots: () => ({ mean: 0, variance: 0 }),
  update({ parameter, grad, slots: { mean, variance }, step, lr }, { beta1, beta2, eps, momentumDecay }) {
    const mu = (t: number): number => beta1 * (1 - 0.5 * 0.96 ** (t * momentumDecay));
    // Only 1 - product is used, and that soon rounds to 1, so the product need not be stored.
    let product = 1;
    for (let t = 1; t <= step && product > Number.EPSILON / 4; t++) product *= mu(t);
    blend_(mean, grad, beta1);
    blend_(variance, grad.pow(2), beta2);
    const ahead = mean
      .mul(mu(step + 1) / (1 - product * mu(step + 1)))
      .add_(grad, (1 - mu(step)) / (1 - product));
    const deviation = variance.div(1 - beta2 ** step).sqrt();
    parameter.add_(ahead.div(deviation.add(eps)), -lr);
  },
});
