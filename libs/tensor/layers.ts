import { ones, zeros } from './create.ts';
import { dropout, linear } from './functional.ts';
import { type Initializer, initializers } from './initializers.ts';
import { Module } from './module.ts';
import { type Matrix, SparseMatrix } from './sparse.ts';
import { call, type Tensor } from './tensor.ts';

export class Linear extends Module {
  /** [outputs, inputs], as in PyTorch. */
  readonly weight: Tensor;
  readonly bias: Tensor | undefined;

  constructor(inputs: number, outputs: number, options: { bias?: boolean; initializer?: Initializer } = {}) {
    super();
    const { bias = true, initializer = initializers.fan_in_uniform } = options;
    const fans = { fanIn: inputs, fanOut: outputs };
    this.weight = initializer([outputs, inputs], fans).requiresGrad_();
    this.bias = bias ? initializers.fan_in_uniform([outputs], fans).requiresGrad_() : undefined;
  }

  forward(input: Matrix): Tensor {
    if (!(input instanceof SparseMatrix)) return linear(input, this.weight, this.bias);
    const product = input.matmul(this.weight.transpose(0, 1));
    return this.bias ? product.add(this.bias) : product;
  }
}

/** Over the last dimension. */
export class LayerNorm extends Module {
  readonly weight: Tensor;
  readonly bias: Tensor;

  constructor(width: number) {
    super();
    this.weight = ones([width]).requiresGrad_();
    this.bias = zeros([width]).requiresGrad_();
  }

  forward(input: Tensor): Tensor {
    return call('aten::layer_norm', input, this.weight.shape, this.weight, this.bias);
  }
}

export class Dropout extends Module {
  constructor(readonly probability: number) {
    super();
  }

  /** Whether `forward` changes anything. */
  get active(): boolean {
    return this.training && this.probability !== 0;
  }

  /** The factors that `forward` would apply, for a kernel that applies them itself. */
  mask(shape: readonly number[], like: Tensor): Tensor | undefined {
    return this.active ? this.forward(ones(shape, like)) : undefined;
  }

  forward(input: Tensor): Tensor;
  forward(input: Matrix): Matrix;
  forward(input: Matrix): Matrix {
    if (input instanceof SparseMatrix) return input.withValues(this.forward(input.values));
    return this.active ? dropout(input, this.probability) : input;
  }
}
