import { call, Module, type Tensor, tensor, zeros } from '#tensor';
import type { BaseParams } from './params.ts';

/** phi(x)_k = cos(w_k x + b_k), with w starting from 1 down to 1e-9 (Xu et al., 2020). */
export class TimeEncoder extends Module {
  readonly frequencies: Tensor;
  readonly phases: Tensor;

  constructor({
    time_width: width,
    time_encoding: encoding,
  }: Pick<BaseParams, 'time_width' | 'time_encoding'>) {
    super();
    const frequencies = Array.from({ length: width }, (_, k) => 10 ** ((-9 * k) / Math.max(width - 1, 1)));
    this.frequencies = tensor(frequencies).requiresGrad_(encoding === 'learned');
    this.phases = zeros([width]).requiresGrad_(encoding === 'learned');
  }

  /** Adds a last dimension to float64 `ages`. */
  forward(ages: Tensor): Tensor {
    const { frequencies, phases } = this;
    const rows = call('runyard::encode_time', ages.flatten().to(phases.device), frequencies, phases);
    return rows.reshape(...ages.shape, phases.size(0));
  }
}
