/** Numbers drawn once per image. They are float64 and made on the CPU, so that a seed means the same on any device. */
import { call, type Tensor, zeros } from '#tensor';

export type Range = readonly [low: number, high: number];

export function uniform(shape: readonly number[], [low, high]: Range): Tensor {
  return zeros(shape, { dtype: 'float64' }).uniform_(low, high);
}

/** `changed` for a share `p` of the images, and `unchanged` for the others. */
export function sometimes(p: number, changed: Tensor, unchanged: Tensor): Tensor {
  if (p === 1) return changed;
  const shape = changed.shape.map((size, dim) => (dim === 0 ? size : 1));
  return call('aten::where.self', uniform(shape, [0, 1]).lt(p).to(changed.device), changed, unchanged);
}

/** With the type and device of `other`. */
export function like(values: Tensor, other: Tensor): Tensor {
  return values.cast(other.dtype).to(other.device);
}
