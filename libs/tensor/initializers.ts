import { eye, full, randn, tensor, zeros } from './create.ts';
import type { Module } from './module.ts';
import { noGrad } from './runtime.ts';
import { scope } from './scope.ts';
import { requireIn, settle } from './settings.ts';
import type { Tensor } from './tensor.ts';

/** How many inputs reach each output, and how many outputs each input reaches. */
export interface Fans {
  fanIn: number;
  fanOut: number;
}

/** Draws first values on the CPU, so that a seed gives the same network on every device. */
export type Initializer = (shape: readonly number[], fans: Fans) => Tensor;

/** Fans that are left out come from the shape. */
export interface InitializerOptions extends Partial<Fans> {
  /** What `constant` fills with, and the centre of `uniform`, `normal` and `truncated_normal`. 0 unless given. */
  value?: number;
  /** The half-width or deviation of those three, 0.05 unless given. For He and Xavier, a gain. */
  scale?: number;
}

type Draw = (shape: readonly number[], options?: InitializerOptions) => Tensor;
/** Values around 0, for a bound or a deviation. */
type Noise = (shape: readonly number[], spread: number) => Tensor;

/** As PyTorch reads a shape: [outputs, inputs, ...kernel]. A vector's fans are both its length. */
export function fansOf([outputs = 1, inputs = outputs, ...kernel]: readonly number[]): Fans {
  const field = kernel.reduce((product, size) => product * size, 1);
  return { fanIn: inputs * field, fanOut: outputs * field };
}

const uniform: Noise = (shape, bound) => zeros(shape).uniform_(-bound, bound);
const normal: Noise = (shape, deviation) => randn(shape).mul_(deviation);

/** Values past two deviations are drawn again. */
const truncatedNormal: Noise = (shape, deviation) => {
  const values = randn(shape);
  const redrawOutliers = (): boolean => {
    const flat = values.reshape(values.numel);
    const outliers = flat.abs().gt(2).positions();
    flat.putRows_(outliers, randn(outliers.shape));
    return outliers.numel > 0;
  };
  while (scope(redrawOutliers));
  return values.mul_(deviation);
};

const constant: Draw = (shape, { value = 0 } = {}) => full(shape, requireIn('finite', 'value', value));

const centred =
  (noise: Noise): Draw =>
  (shape, { value, scale = 0.05 } = {}) =>
    scope(() => noise(shape, requireIn('positive', 'scale', scale)).add_(constant([], { value })));

const FANS = { fanIn: ['nonNegative'], fanOut: ['nonNegative'] } as const;

const byFans =
  (noise: Noise, spread: (fans: Fans) => number): Draw =>
  (shape, { fanIn = fansOf(shape).fanIn, fanOut = fansOf(shape).fanOut, scale = 1 } = {}) =>
    noise(shape, requireIn('positive', 'scale', scale) * spread(settle(FANS, { fanIn, fanOut })));

/** With it, a transposed convolution of stride ceil(size / 2) enlarges each channel by interpolation. */
const bilinear: Draw = (shape) => {
  if (shape.length !== 4)
    throw new RangeError(
      `bilinear fills kernels of shape [channels, channels, height, width], and not [${shape}].`,
    );
  const [outputs, inputs, height, width] = shape as [number, number, number, number];
  const tent = (size: number): Tensor =>
    tensor(
      Float64Array.from({ length: size }, (_, i) => 1 - Math.abs(i - (size - 1) / 2) / Math.ceil(size / 2)),
    );
  return scope(() => {
    const kernel = tent(height).unsqueeze(1).mul(tent(width)).cast('float32');
    const diagonal = eye(Math.max(outputs, inputs)).narrow(0, 0, outputs).narrow(1, 0, inputs);
    return diagonal.unsqueeze(2).unsqueeze(3).mul(kernel).contiguous();
  });
};

/** By the names that a spec uses. */
export const initializers = {
  zeros: (shape) => zeros(shape),
  ones: (shape) => full(shape, 1),
  constant,
  uniform: centred(uniform),
  normal: centred(normal),
  truncated_normal: centred(truncatedNormal),
  /** PyTorch's default for linear layers and convolutions. */
  fan_in_uniform: byFans(uniform, ({ fanIn }) => 1 / Math.sqrt(Math.max(fanIn, 1))),
  he_uniform: byFans(uniform, ({ fanIn }) => Math.sqrt(6 / Math.max(fanIn, 1))),
  he_normal: byFans(normal, ({ fanIn }) => Math.sqrt(2 / Math.max(fanIn, 1))),
  xavier_uniform: byFans(uniform, ({ fanIn, fanOut }) => Math.sqrt(6 / Math.max(fanIn + fanOut, 1))),
  xavier_normal: byFans(normal, ({ fanIn, fanOut }) => Math.sqrt(2 / Math.max(fanIn + fanOut, 1))),
  bilinear,
} satisfies Record<string, Draw>;

/**
 * Draws anew each learned tensor of two or more dimensions that is not a bias. `only` narrows these down.
 * Three dimensions are taken for a stack of matrices, such as one for each relation.
 */
export function reinitialize(
  network: Module,
  initializer: Initializer,
  only: (weight: Tensor, name: string) => boolean = () => true,
): void {
  const names = new Map([...network.stateDict()].map(([name, value]) => [value, name]));
  for (const [weight, name] of names) {
    const { shape } = weight;
    if (!weight.requiresGrad || shape.length < 2 || /(^|\.)bias$/.test(name) || !only(weight, name)) continue;
    const fans = fansOf(shape.length === 3 ? shape.slice(1) : shape);
    scope(() => noGrad(() => void weight.copy_(initializer(shape, fans))));
  }
}
