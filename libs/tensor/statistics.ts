import { scope } from './scope.ts';
import type { Tensor } from './tensor.ts';

const CHUNK_VALUES = 1 << 20;

/** Views of `size` rows each, but for a smaller last one. */
export function inGroups(rows: Tensor, size: number): Tensor[] {
  const count = rows.size(0);
  return Array.from({ length: Math.ceil(count / size) }, (_, i) =>
    rows.narrow(0, i * size, Math.min(size, count - i * size)),
  );
}

/** Views of a matrix's rows, small enough that temporary copies of one cost little memory. */
export function inChunks(rows: Tensor): Tensor[] {
  return inGroups(rows, Math.ceil(CHUNK_VALUES / Math.max(rows.size(1), 1)));
}

/** Each column's mean and deviation, in float64. A deviation of 0 is given as 1, so that it can divide. */
export function moments(rows: Tensor): { mean: Tensor; deviation: Tensor } {
  return scope(() => {
    const meanOf = (term: (exact: Tensor) => Tensor): Tensor =>
      inChunks(rows)
        .map((chunk) => scope(() => term(chunk.cast('float64')).sum(0)))
        .reduce((total, sum) => total.add(sum))
        .div(rows.size(0));
    const mean = meanOf((exact) => exact);
    const deviation = meanOf((exact) => exact.sub(mean).pow(2)).sqrt();
    return { mean, deviation: deviation.maskedFill(deviation.cast('float32').eq(0), 1) };
  });
}

/** A `share` of the way along ascending values, interpolated as NumPy does. */
export function quantile(sorted: Tensor, share: number): number {
  const place = (sorted.size(0) - 1) * share;
  const at = (index: number): number => scope(() => sorted.select(0, index).item());
  return at(Math.floor(place)) + (at(Math.ceil(place)) - at(Math.floor(place))) * (place % 1);
}
