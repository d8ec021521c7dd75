/** Joins items into a batch in two steps: into plain arrays, which any thread can make, and then into tensors. */
import { stack, Tensor, tensor, type TypedArray } from '#tensor';

/** Row-major values with their shape. In a batch it becomes a tensor. */
export interface ShapedArray {
  values: TypedArray;
  shape: readonly number[];
}

export type Collated<Item> = [Item] extends [Tensor]
  ? Tensor
  : [Item] extends [number | bigint | boolean | TypedArray | ShapedArray]
    ? ShapedArray
    : [Item] extends [object]
      ? { [Key in keyof Item]: Collated<Item[Key]> }
      : Item[];

export type WithTensors<Value> = Value extends ShapedArray | Tensor
  ? Tensor
  : Value extends ArrayBufferView
    ? Value
    : { [Key in keyof Value]: WithTensors<Value[Key]> };

type ArrayType = new (length: number) => TypedArray;

const TENSOR_ARRAYS: ArrayType[] = [Float32Array, Float64Array, Int32Array, BigInt64Array, Uint8Array];

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' &&
  value !== null &&
  [Object.prototype, null].includes(Object.getPrototypeOf(value));

export const isShaped = (value: unknown): value is ShapedArray =>
  isRecord(value) &&
  ArrayBuffer.isView(value.values) &&
  Array.isArray(value.shape) &&
  Object.keys(value).length === 2;

export function checkShaped(array: ShapedArray, name: string): ShapedArray {
  const { values, shape } = array;
  if (values.length === shape.reduce((a, b) => a * b, 1)) return array;
  throw new RangeError(`${name} has ${values.length} values for the shape [${shape}]. Make them agree.`);
}

const arrayTypeOf = (values: unknown): ArrayType | undefined =>
  TENSOR_ARRAYS.find((type) => values instanceof type);

function asShaped(value: unknown): ShapedArray | undefined {
  if (!ArrayBuffer.isView(value)) return isShaped(value) ? value : undefined;
  return { values: value as TypedArray, shape: [(value as TypedArray).length] };
}

/** Values can be joined if this is the same for all. */
function formOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value !== 'object') return `a ${typeof value}`;
  if (value instanceof Tensor) return `a ${value.dtype} tensor of shape [${value.shape}]`;
  if (Array.isArray(value)) return `a list of ${value.length}`;
  const array = asShaped(value);
  if (array)
    return `a ${(arrayTypeOf(array.values) ?? array.values.constructor).name} of shape [${array.shape}]`;
  return isRecord(value)
    ? `an object with ${Object.keys(value).sort().join(', ')}`
    : 'an instance of a class';
}

/** Buffers that nothing else refers to, so that they can move to another thread. */
export const madeByCollate = new WeakSet<ArrayBufferLike>();

function made(values: TypedArray, shape: readonly number[]): ShapedArray {
  madeByCollate.add(values.buffer);
  return { values, shape };
}

function stackArrays(arrays: readonly ShapedArray[], path: string): ShapedArray {
  const { values: first, shape } = arrays[0]!;
  const Type = arrayTypeOf(first);
  if (!Type) {
    const names = TENSOR_ARRAYS.map(({ name }) => name).join(', ');
    throw new TypeError(
      `${path} is a ${first.constructor.name}, which no tensor holds. Use one of ${names}.`,
    );
  }
  const values = new Type(arrays.length * first.length);
  arrays.forEach((array, i) => values.set(checkShaped(array, path).values as never, i * first.length));
  return made(values, [arrays.length, ...shape]);
}

function join(items: readonly unknown[], path: string): unknown {
  const [first] = items;
  const form = formOf(first);
  const odd = items.findIndex((item) => formOf(item) !== form);
  if (odd >= 0) {
    throw new TypeError(
      `${path} is ${form} at place 0 of a batch, but ${formOf(items[odd])} at place ${odd}. ` +
        'Make the items alike, or give a collate function that pads them.',
    );
  }
  if (first instanceof Promise)
    throw new TypeError(`${path} is a promise. Only prefetchLoader awaits items, and only whole ones.`);
  const shape = [items.length];
  if (typeof first === 'number') return made(Float32Array.from(items as number[]), shape);
  if (typeof first === 'bigint') return made(BigInt64Array.from(items as bigint[]), shape);
  if (typeof first === 'boolean') return made(Uint8Array.from(items, Number), shape);
  if (first instanceof Tensor) return stack(items as Tensor[]);
  if (asShaped(first)) return stackArrays(items.map(asShaped) as ShapedArray[], path);
  if (!Array.isArray(first) && !isRecord(first)) return [...items];
  return mapFields(first, (_, key) =>
    join(
      items.map((item) => (item as Record<string, unknown>)[key]),
      Array.isArray(first) ? `${path}[${key}]` : `${path}.${key}`,
    ),
  );
}

/** Stacks numbers, arrays and tensors along a new first axis, field by field. Anything else becomes a list. */
export function collate<Item>(items: readonly Item[]): Collated<Item> {
  if (items.length === 0) throw new RangeError('A batch has no items. Give at least one.');
  return join(items, 'item') as Collated<Item>;
}

/** Anything but a list or a plain object stays as it is. */
export function mapFields(
  value: unknown,
  change: (field: unknown, key: string | number) => unknown,
): unknown {
  if (Array.isArray(value)) return value.map(change);
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, change(field, key)]));
}

export function withTensors(value: unknown, device: string): unknown {
  const leaf = isShaped(value) ? tensor(value.values, value.shape) : value;
  return leaf instanceof Tensor ? leaf.to(device) : mapFields(leaf, (field) => withTensors(field, device));
}
