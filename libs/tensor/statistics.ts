import { scope } from './scope.ts';
import type { Tensor } from './tensor.ts';

/** The mean and deviation along `dim`, in float64. A deviation of 0 is given as 1, so that it can divide. */
export function moments(values: Tensor, dim: number): { mean: Tensor; deviation: Tensor } {
  return scope(() => {
    const exact = values.cast('float64');
    const deviation = exact.sub(exact.mean(dim, true)).pow(2).mean(dim).sqrt();
    return { mean: exact.mean(dim), deviation: deviation.maskedFill(deviation.cast('float32').eq(0), 1) };
  });
}

/** A `share` of the way along ascending values, interpolated as NumPy does. */
export function quantile(sorted: Tensor, share: number): number {
  const place = (sorted.size(0) - 1) * share;
  const at = (index: number): number => scope(() => sorted.select(0, index).item());
  return at(Math.floor(place)) + (at(Math.ceil(place)) - at(Math.floor(place))) * (place % 1);
}
