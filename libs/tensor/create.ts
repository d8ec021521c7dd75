import { addon } from './addon.ts';
import { bytesOf, type DType, DTYPE_NAMES, DTYPES, type TypedArray } from './dtype.ts';
import { call, Tensor } from './tensor.ts';

export interface TensorOptions {
  /** float32 unless given. */
  dtype?: DType;
  /** cpu unless given. */
  device?: string;
}

/** A CPU tensor with a copy of `values`. A typed array keeps its type; plain numbers become float32. */
export function tensor(values: TypedArray | readonly number[], shape?: readonly number[]): Tensor {
  const array = Array.isArray(values) ? fromNumbers(values) : (values as TypedArray);
  const dtype = DTYPE_NAMES.find((name) => array instanceof DTYPES[name].array);
  if (!dtype) {
    throw new TypeError(
      `A tensor cannot be made from ${Object.prototype.toString.call(values)}. ` +
        'Give numbers, or a Float32Array, Float64Array, Int32Array, BigInt64Array or Uint8Array.',
    );
  }
  return new Tensor(addon().fromBytes(bytesOf(array), shape ?? [array.length], dtype));
}

function fromNumbers(values: readonly unknown[]): Float32Array {
  const bad = values.findIndex((value) => typeof value !== 'number');
  if (bad >= 0) {
    throw new TypeError(`values[${bad}] is not a number. Give a flat list of numbers, and the shape apart.`);
  }
  return Float32Array.from(values as number[]);
}

export function full(shape: readonly number[], value: number, options: TensorOptions = {}): Tensor {
  return call('aten::full', shape, value, options.dtype ?? 'float32', null, options.device);
}

export function zeros(shape: readonly number[], options?: TensorOptions): Tensor {
  return full(shape, 0, options);
}

export function ones(shape: readonly number[], options?: TensorOptions): Tensor {
  return full(shape, 1, options);
}

export function zerosLike(like: Tensor): Tensor {
  return zeros(like.shape, like);
}

export function randn(shape: readonly number[], options: TensorOptions = {}): Tensor {
  return call('aten::randn', shape, options.dtype ?? 'float32', null, options.device);
}

export function eye(size: number, options: TensorOptions = {}): Tensor {
  return call('aten::eye', size, options.dtype ?? 'float32', null, options.device);
}

/** 0 to `end` - 1, as int32 unless told otherwise. */
export function arange(end: number, options: TensorOptions = {}): Tensor {
  return call('aten::arange.start_step', 0, end, 1, options.dtype ?? 'int32', null, options.device);
}

/** 0 to `count` - 1 in random order, as int32 on the CPU. */
export function randperm(count: number): Tensor {
  return call('aten::randperm', count, 'int32');
}
