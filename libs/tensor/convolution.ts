/** Layers for batches of images, [images, channels, height, width]. */
import { ones, zeros } from './create.ts';
import { type Initializer, initializers } from './initializers.ts';
import { Module } from './module.ts';
import { call, type Tensor } from './tensor.ts';

export interface Conv2dOptions {
  /** The side of the square kernel. */
  kernel: number;
  stride?: number;
  /** Zeros on each side. */
  padding?: number;
  bias?: boolean;
  initializer?: Initializer;
}

export class Conv2d extends Module {
  /** [outputs, inputs, kernel, kernel], as in PyTorch. */
  readonly weight: Tensor;
  readonly bias: Tensor | undefined;
  private readonly stride: number;
  private readonly padding: number;

  constructor(inputs: number, outputs: number, options: Conv2dOptions) {
    super();
    const {
      kernel,
      stride = 1,
      padding = 0,
      bias = true,
      initializer = initializers.fan_in_uniform,
    } = options;
    const fans = { fanIn: inputs * kernel ** 2, fanOut: outputs * kernel ** 2 };
    this.weight = initializer([outputs, inputs, kernel, kernel], fans).requiresGrad_();
    this.bias = bias ? initializers.fan_in_uniform([outputs], fans).requiresGrad_() : undefined;
    this.stride = stride;
    this.padding = padding;
  }

  forward(images: Tensor): Tensor {
    return call('runyard::conv2d', images, this.weight, this.bias, this.stride, this.padding);
  }
}

/** Normalizes each channel: by the batch's statistics in training, and by their running means otherwise. */
export class BatchNorm2d extends Module {
  readonly weight: Tensor;
  readonly bias: Tensor;
  readonly mean: Tensor;
  readonly variance: Tensor;

  constructor(channels: number) {
    super();
    this.weight = ones([channels]).requiresGrad_();
    this.bias = zeros([channels]).requiresGrad_();
    this.mean = zeros([channels]);
    this.variance = ones([channels]);
  }

  forward(images: Tensor): Tensor {
    return call(
      'runyard::batch_norm2d',
      images,
      this.weight,
      this.bias,
      this.mean,
      this.variance,
      this.training,
    );
  }
}

/** The maximum or mean of each square of `size` pixels. Squares at the edges may be partial, as with `ceil_mode`. */
export function pool2d(images: Tensor, size: number, reduce: 'max' | 'mean' = 'max'): Tensor {
  if (reduce !== 'max' && reduce !== 'mean') throw new RangeError(`reduce is "${reduce}". Give max or mean.`);
  return call('runyard::pool2d', images, size, reduce === 'mean');
}
