import { addon, type Handle, type Layout, type OperatorResult } from './addon.ts';
import { type ArrayOf, bytesOf, type DType, DTYPES } from './dtype.ts';
import { own, type Resource, scope } from './scope.ts';

export type Argument = Tensor | number | boolean | string | null | undefined | readonly (Tensor | number)[];
type Result = Tensor | number | undefined | Result[];

function wrap(result: OperatorResult): Result {
  if (typeof result === 'bigint') return new Tensor(result);
  return Array.isArray(result) ? result.map(wrap) : result;
}

const operators = new Map<string, (...args: Argument[]) => OperatorResult>();

/**
 * Calls one of the operators that `operatorSchemas()` lists, with arguments in the schema's order.
 * `undefined` takes an argument's default. `R` says what the schema returns.
 */
export function call<R extends Result = Tensor>(name: string, ...args: Argument[]): R {
  let operator = operators.get(name);
  if (!operator) operators.set(name, (operator = addon().operator(name)));
  return wrap(operator(...args)) as R;
}

function binary(name: string, left: Tensor, right: Tensor | number): Tensor {
  return call(`aten::${name}.${typeof right === 'number' ? 'Scalar' : 'Tensor'}`, left, right);
}

const asList = (dims: number | readonly number[] | undefined): readonly number[] | undefined =>
  typeof dims === 'number' ? [dims] : dims;

/**
 * A LibTorch tensor. Methods act as PyTorch's of the same name, and those ending in `_` change it in place.
 * The enclosing `scope` or `Arena` frees it; outside any, it lives until `dispose()`.
 */
export class Tensor implements Resource {
  #layout: Layout | undefined;

  /** For the addon's results. Make tensors with `tensor()`, `zeros()` and the like. */
  constructor(readonly handle: Handle) {
    own(this);
  }

  dispose(): void {
    addon().release(this.handle);
  }

  get shape(): readonly number[] {
    return (this.#layout ??= addon().layout(this)).shape;
  }
  get dtype(): DType {
    return (this.#layout ??= addon().layout(this)).dtype;
  }
  get device(): string {
    return (this.#layout ??= addon().layout(this)).device;
  }
  get numel(): number {
    return this.shape.reduce((product, size) => product * size, 1);
  }
  get byteLength(): number {
    return this.numel * DTYPES[this.dtype].array.BYTES_PER_ELEMENT;
  }
  size(dim: number): number {
    const size = this.shape.at(dim);
    if (size === undefined)
      throw new RangeError(`A tensor of shape [${this.shape}] has no dimension ${dim}.`);
    return size;
  }

  item(): number {
    return call<number>('aten::item', this);
  }
  /** A row-major copy of the values, converted to `dtype`. */
  toTypedArray<D extends DType>(dtype: D): ArrayOf[D] {
    return scope(() => {
      const converted = this.cast(dtype);
      const values = new DTYPES[dtype].array(this.numel);
      addon().copyBytes(converted, bytesOf(values));
      return values as ArrayOf[D];
    });
  }
  toArray(): number[] {
    return Array.from(this.toTypedArray('float64'));
  }

  get requiresGrad(): boolean {
    return addon().requiresGrad(this);
  }
  requiresGrad_(required = true): this {
    addon().setRequiresGrad(this, required);
    return this;
  }
  backward(): void {
    addon().backward(this);
  }
  grad(): Tensor | undefined {
    const handle = addon().grad(this);
    return handle === undefined ? undefined : new Tensor(handle);
  }
  clearGrad(): void {
    addon().clearGrad(this);
  }
  detach(): Tensor {
    return call('aten::detach', this);
  }

  /** Shares memory with this tensor if it is on `device` already. A copy to a GPU does not block. */
  to(device: string): Tensor {
    return call('runyard::stage', this, device);
  }
  cast(dtype: DType): Tensor {
    return dtype === this.dtype ? this.to(this.device) : call('aten::_to_copy', this, dtype);
  }
  clone(): Tensor {
    return call('aten::clone', this);
  }
  contiguous(): Tensor {
    return call('aten::contiguous', this);
  }

  reshape(...shape: number[]): Tensor {
    return call('aten::reshape', this, shape);
  }
  flatten(start = 0, end = -1): Tensor {
    return call('aten::flatten.using_ints', this, start, end);
  }
  transpose(first: number, second: number): Tensor {
    return call('aten::transpose.int', this, first, second);
  }
  unsqueeze(dim: number): Tensor {
    return call('aten::unsqueeze', this, dim);
  }
  /** A view in which dimensions of size 1 are repeated. */
  expand(...shape: number[]): Tensor {
    return call('aten::expand', this, shape);
  }
  split<const Sizes extends readonly number[]>(sizes: Sizes, dim = 0): { [Part in keyof Sizes]: Tensor } {
    return call<Tensor[]>('aten::split_with_sizes', this, sizes, dim) as { [Part in keyof Sizes]: Tensor };
  }
  narrow(dim: number, start: number, length: number): Tensor {
    return call('aten::narrow', this, dim, start, length);
  }
  select(dim: number, index: number): Tensor {
    return call('aten::select.int', this, dim, index);
  }
  indexSelect(dim: number, index: Tensor): Tensor {
    return call('aten::index_select', this, dim, index);
  }
  gather(dim: number, index: Tensor): Tensor {
    return call('aten::gather', this, dim, index);
  }
  /** The positions of a vector's non-zero values, as int64. */
  positions(): Tensor {
    return call('aten::nonzero', this).flatten();
  }
  /** For each of `values`, how many of this ascending vector's lie below it, or with `right` up to it. As int64. */
  searchsorted(values: Tensor, right = false): Tensor {
    return call('aten::searchsorted.Tensor', this.contiguous(), values.contiguous(), false, right);
  }
  /** Ascending along the last dimension. */
  sort(): [values: Tensor, positions: Tensor] {
    return call<[Tensor, Tensor]>('aten::sort', this);
  }

  add(other: Tensor | number): Tensor {
    return binary('add', this, other);
  }
  sub(other: Tensor | number): Tensor {
    return binary('sub', this, other);
  }
  mul(other: Tensor | number): Tensor {
    return binary('mul', this, other);
  }
  div(other: Tensor | number): Tensor {
    return binary('div', this, other);
  }
  eq(other: Tensor | number): Tensor {
    return binary('eq', this, other);
  }
  gt(other: Tensor | number): Tensor {
    return binary('gt', this, other);
  }
  lt(other: Tensor | number): Tensor {
    return binary('lt', this, other);
  }
  remainder(divisor: number): Tensor {
    return call('aten::remainder.Scalar', this, divisor);
  }
  floor(): Tensor {
    return call('aten::floor', this);
  }
  matmul(other: Tensor): Tensor {
    return call('aten::matmul', this, other);
  }
  pow(exponent: number): Tensor {
    return call('aten::pow.Tensor_Scalar', this, exponent);
  }
  abs(): Tensor {
    return call('aten::abs', this);
  }
  log(): Tensor {
    return call('aten::log', this);
  }
  sqrt(): Tensor {
    return call('aten::sqrt', this);
  }
  rsqrt(): Tensor {
    return call('aten::rsqrt', this);
  }
  clamp(min?: number, max?: number): Tensor {
    return call('aten::clamp', this, min, max);
  }
  maskedFill(mask: Tensor, value: number): Tensor {
    return call('aten::masked_fill.Scalar', this, mask, value);
  }
  relu(): Tensor {
    return call('aten::relu', this);
  }
  elu(): Tensor {
    return call('aten::elu', this);
  }
  gelu(): Tensor {
    return call('aten::gelu', this);
  }
  sigmoid(): Tensor {
    return call('aten::sigmoid', this);
  }
  tanh(): Tensor {
    return call('aten::tanh', this);
  }
  softmax(dim: number): Tensor {
    return call('aten::softmax.int', this, dim);
  }

  sum(dims?: number | readonly number[], keepDims = false): Tensor {
    return call('aten::sum.dim_IntList', this, asList(dims), keepDims);
  }
  mean(dims?: number | readonly number[], keepDims = false): Tensor {
    return call('aten::mean.dim', this, asList(dims), keepDims);
  }
  amax(dims?: number | readonly number[], keepDims = false): Tensor {
    return call('aten::amax', this, asList(dims), keepDims);
  }
  argmax(dim: number): Tensor {
    return call('aten::argmax', this, dim);
  }
  cumsum(dim: number): Tensor {
    return call('aten::cumsum', this, dim);
  }
  diff(): Tensor {
    return call('aten::diff', this);
  }

  /** Adds `other * alpha`. */
  add_(other: Tensor, alpha = 1): this {
    return this.#inPlace('aten::add_.Tensor', other, alpha);
  }
  mul_(factor: number): this {
    return this.#inPlace('aten::mul_.Scalar', factor);
  }
  copy_(source: Tensor): this {
    return this.#inPlace('aten::copy_', source);
  }
  fill_(value: number): this {
    return this.#inPlace('aten::fill_.Scalar', value);
  }
  /** Overwrites the rows at distinct positions `index`. */
  putRows_(index: Tensor, rows: Tensor): this {
    return scope(() => this.#inPlace('aten::index_copy_', 0, index.cast('int64'), rows));
  }
  uniform_(low: number, high: number): this {
    return this.#inPlace('aten::uniform_', low, high);
  }

  #inPlace(name: string, ...args: Argument[]): this {
    call(name, this, ...args).dispose();
    return this;
  }
}
