import { stack } from '../functional.ts';
import { requireIn } from '../settings.ts';
import type { Tensor } from '../tensor.ts';

/** Limits on gradients, applied in this order and before weight decay. */
export interface Clipping {
  /** On the size of each element. */
  clipValue?: number;
  /** On the length of each parameter's gradient. */
  clipNorm?: number;
  /** On the length of all gradients as one vector. */
  clipGlobalNorm?: number;
}

export function checkedClipping({ clipValue, clipNorm, clipGlobalNorm }: Clipping): Clipping {
  const clipping = { clipValue, clipNorm, clipGlobalNorm };
  for (const [name, limit] of Object.entries(clipping))
    if (limit !== undefined) requireIn('positive', name, limit);
  return clipping;
}

/** The Euclidean length of all elements. It stays a tensor, so that a GPU is not waited for. */
export const lengthOf = (values: Tensor): Tensor => values.pow(2).sum().sqrt();

/** PyTorch's `clip_grad_norm_` adds the same 1e-6. */
const shrinkage = (length: Tensor, limit: number): Tensor =>
  length.add(1e-6).pow(-1).mul(limit).clamp(undefined, 1);

/** The given tensors are left as they are. */
export function clipped(grads: Tensor[], { clipValue, clipNorm, clipGlobalNorm }: Clipping): Tensor[] {
  if (clipValue) grads = grads.map((grad) => grad.clamp(-clipValue, clipValue));
  if (clipNorm) grads = grads.map((grad) => grad.mul(shrinkage(lengthOf(grad), clipNorm)));
  if (!clipGlobalNorm || grads.length === 0) return grads;
  const factor = shrinkage(lengthOf(stack(grads.map(lengthOf))), clipGlobalNorm);
  return grads.map((grad) => grad.mul(factor));
}
