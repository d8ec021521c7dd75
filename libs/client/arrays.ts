/** A dataset of kind `arrays`: a .npy file for each array, and a structure that says where each belongs. */
import { types } from 'node:util';
import type { NdArray } from '#data';
import { RunyardError } from '#protocol/wire';
import type { NamedContent } from './blobs.ts';

type Values = NdArray['values'];

export type Structure =
  | { array: string }
  | { tuple: Structure[] }
  | { list: Structure[] }
  | { dict: Record<string, Structure> }
  | { value: unknown }
  /** A JSON file that holds the structure. */
  | { file: string };

/** Values in row-major order, with their shape. Text can be loaded, but not saved. */
export class ShapedArray<Items extends Values = Values> {
  readonly values: Items;
  readonly shape: readonly number[];

  constructor(values: Items, shape: readonly number[] = [values.length]) {
    const isShape = shape.every((size) => Number.isInteger(size) && size >= 0);
    if (!isShape || shape.reduce((a, b) => a * b, 1) !== values.length) {
      const message = `The shape [${shape.join(', ')}] does not fit ${values.length} values.`;
      throw new RunyardError('invalid-request', `${message} Give whole numbers with that product.`);
    }
    this.values = values;
    this.shape = shape;
  }
}

/** Keys that make a file's name on any system, and cannot clash with the numbered ones. */
const FILE_KEY = /^[a-z][a-z\d_-]{0,99}$/;

function isBareObject(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    [Object.prototype, null].includes(Object.getPrototypeOf(value))
  );
}

function isScalar(value: unknown): boolean {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

export async function packArrays(data: unknown): Promise<{ structure: Structure; files: NamedContent[] }> {
  const { encodeNpy } = await import('#data');
  const files: NamedContent[] = [];
  const pack = (item: unknown, place: string, key?: string): Structure => {
    if (isScalar(item) || (Array.isArray(item) && item.every(isScalar))) return { value: item };
    if (Array.isArray(item)) return { list: item.map((each, i) => pack(each, `${place}[${i}]`)) };
    if (isBareObject(item)) {
      const entries = Object.entries(item).map(([name, each]) => [
        name,
        pack(each, `${place}.${name}`, item === data && FILE_KEY.test(name) ? name : undefined),
      ]);
      return { dict: Object.fromEntries(entries) };
    }
    const { values, shape } = item instanceof ShapedArray ? item : { values: item, shape: undefined };
    if (!types.isTypedArray(values)) {
      const fix = 'Give a typed array, a ShapedArray of one, a JSON value, or arrays and objects of those.';
      throw new RunyardError('invalid-request', `${place} cannot be stored. ${fix}`);
    }
    const numbers = values instanceof Uint8ClampedArray ? new Uint8Array(values) : values;
    const name = `${key ?? files.length}.npy`;
    files.push({ name, content: Buffer.concat(encodeNpy(numbers, shape ?? [numbers.length])) });
    return { array: name };
  };
  const structure = pack(data, 'data');
  if (files.length > 0) return { structure, files };
  throw new RunyardError(
    'invalid-request',
    'The data holds no array. Use typed arrays, such as Float32Array.',
  );
}

export async function unpackArrays(
  structure: Structure,
  read: (name: string) => Promise<Buffer>,
): Promise<unknown> {
  if ('value' in structure) return structure.value;
  if ('file' in structure) return unpackArrays(JSON.parse(String(await read(structure.file))), read);
  if ('array' in structure) {
    const { parseNpy } = await import('#data');
    const { values, shape } = parseNpy(await read(structure.array), structure.array);
    return new ShapedArray(values, shape);
  }
  const parts =
    'dict' in structure ? structure.dict : 'tuple' in structure ? structure.tuple : structure.list;
  const entries: [string, unknown][] = [];
  for (const [key, part] of Object.entries(parts)) entries.push([key, await unpackArrays(part, read)]);
  return 'dict' in structure ? Object.fromEntries(entries) : entries.map(([, item]) => item);
}
