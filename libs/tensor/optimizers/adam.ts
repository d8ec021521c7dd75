import { call, type Tensor } from '../tensor.ts';
import { Optimizer, type OptimizerOptions, requireWithin, type Update } from './optimizer.ts';

export interface AdamOptions extends OptimizerOptions {
  beta1?: number;
  beta2?: number;
  eps?: number;
}

/** Adam (Kingma and Ba, 2015), with PyTorch's defaults. */
export class Adam extends Optimizer<'mean' | 'variance'> {
  readonly beta1: number;
  readonly beta2: number;
  readonly eps: number;

  constructor(parameters: readonly Tensor[], options: AdamOptions) {
    super(parameters, options, ['mean', 'variance']);
    this.beta1 = requireWithin('beta1', options.beta1 ?? 0.9, 1);
    this.beta2 = requireWithin('beta2', options.beta2 ?? 0.999, 1);
    this.eps = requireWithin('eps', options.eps ?? 1e-8, Infinity);
  }

  protected update({ parameter, grad, slots, step }: Update<'mean' | 'variance'>): void {
    const settings = [step, this.lr, this.beta1, this.beta2, this.weightDecay, this.eps];
    call('runyard::adam_step', parameter, grad, slots.mean, slots.variance, ...settings);
  }
}
