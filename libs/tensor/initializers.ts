import { randn, zeros } from './create.ts';
import type { Tensor } from './tensor.ts';

/** Draws first values on the CPU, so that a seed gives the same network on every device. */
export type Initializer = (shape: readonly number[], fans: { fanIn: number; fanOut: number }) => Tensor;

const uniformWithin = (shape: readonly number[], bound: number): Tensor =>
  zeros(shape).uniform_(-bound, bound);

export const initializers = {
  zeros: (shape) => zeros(shape),
  /** PyTorch's default for linear layers. */
  fan_in_uniform: (shape, { fanIn }) => uniformWithin(shape, 1 / Math.sqrt(Math.max(fanIn, 1))),
  xavier_uniform: (shape, { fanIn, fanOut }) => uniformWithin(shape, Math.sqrt(6 / (fanIn + fanOut))),
  xavier_normal: (shape, { fanIn, fanOut }) => randn(shape).mul_(Math.sqrt(2 / (fanIn + fanOut))),
} satisfies Record<string, Initializer>;
