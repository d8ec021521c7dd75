import type { Tensor } from '../tensor.ts';
import { Optimizer, type OptimizerOptions, requireWithin, type Update } from './optimizer.ts';

export interface SgdOptions extends OptimizerOptions {
  momentum?: number;
}

/** Stochastic gradient descent, with momentum as PyTorch defines it. */
export class Sgd extends Optimizer<'velocity'> {
  readonly momentum: number;

  constructor(parameters: readonly Tensor[], options: SgdOptions) {
    super(parameters, options, ['velocity']);
    this.momentum = requireWithin('momentum', options.momentum ?? 0, 1);
  }

  protected update({ parameter, grad, slots: { velocity } }: Update<'velocity'>): void {
    velocity.mul_(this.momentum).add_(grad);
    if (this.weightDecay !== 0) velocity.add_(parameter, this.weightDecay);
    parameter.add_(velocity, -this.lr);
  }
}
