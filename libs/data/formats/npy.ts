/** NumPy's .npy format: https://numpy.org/doc/stable/reference/generated/numpy.lib.format.html */
import { DataError, grouped, printable, quote } from '../errors.ts';
import { DATE_CODE, dateText } from './npy-dates.ts';

const ARRAY_TYPES = {
  b1: Uint8Array,
  u1: Uint8Array,
  i1: Int8Array,
  u2: Uint16Array,
  i2: Int16Array,
  u4: Uint32Array,
  i4: Int32Array,
  u8: BigUint64Array,
  i8: BigInt64Array,
  f2: Uint16Array,
  f4: Float32Array,
  f8: Float64Array,
};

export type NumberCode = keyof typeof ARRAY_TYPES;

export type Numbers =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;

export interface NdArray {
  /** Where it came from, for messages. */
  name: string;
  shape: readonly number[];
  /** Row-major, whatever order the file had. */
  values: Numbers | BigInt64Array | BigUint64Array | string[];
}

export const isNumberCode = (code: string): code is NumberCode => Object.hasOwn(ARRAY_TYPES, code);

export const NPY_MAGIC = '\x93NUMPY';
const HEADER_ALIGNMENT = 64;
/** A name, a type and perhaps a length: `('x', '<f4', (3,))`. */
const FIELD = /\((['"])([^"']*)\1, '([^']*)'(?:, \(([1-9]\d*),\))?\)/g;

interface Header {
  dtype: string;
  /** Python's list of a record's fields. */
  fields?: string;
  fortranOrder: boolean;
  shape: number[];
  dataStart: number;
}

export function parseHeader(bytes: Buffer, name: string): Header {
  if (bytes.length < 12 || bytes.toString('latin1', 0, 6) !== NPY_MAGIC) {
    throw new DataError(`${name} does not start like a NumPy array. Save it with numpy.save.`);
  }
  const [start, length] = bytes[6] === 1 ? [10, bytes.readUInt16LE(8)] : [12, bytes.readUInt32LE(8)];
  const text = bytes.toString(bytes[6] === 3 ? 'utf8' : 'latin1', start, start + Math.min(length, 1 << 16));
  const dtype = /['"]descr['"]:\s*(?:['"]([^'"]*)['"]|\[(.*)\])/.exec(text);
  const order = /['"]fortran_order['"]:\s*(True|False)/.exec(text);
  const shape = /['"]shape['"]:\s*\(([\d\s,L]*)\)/.exec(text);
  if (!dtype || !order || !shape || start + length > bytes.length) {
    throw new DataError(`${name} has a damaged or cut header. Copy or save it again.`);
  }
  return {
    dtype: dtype[1] ?? 'structured',
    fields: dtype[2],
    fortranOrder: order[1] === 'True',
    shape: (shape[1]!.match(/\d+/g) ?? []).map(Number),
    dataStart: start + length,
  };
}

export function holdsPickle(bytes: Buffer, name: string): boolean {
  return /^.?O/.test(parseHeader(bytes, name).dtype);
}

function halfToFloat(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
  return exponent === 0 ? sign * fraction * 2 ** -24 : sign * (fraction + 0x400) * 2 ** (exponent - 25);
}

/** Copies only if the bytes must be swapped or are not aligned for a typed array. */
function littleEndian(data: Buffer, unit: number, bigEndian: boolean): Buffer {
  if (unit === 1 || (!bigEndian && data.byteOffset % unit === 0)) return data;
  const copy = Buffer.from(new Uint8Array(data).buffer);
  if (!bigEndian) return copy;
  return unit === 2 ? copy.swap16() : unit === 4 ? copy.swap32() : copy.swap64();
}

export function decodeNumbers(bytes: Buffer, code: NumberCode, bigEndian: boolean): NdArray['values'] {
  const unit = Number(code[1]);
  const data = littleEndian(bytes, unit, bigEndian);
  const values = new ARRAY_TYPES[code](data.buffer as ArrayBuffer, data.byteOffset, data.length / unit);
  return code === 'f2' ? new Float32Array(values as Uint16Array).map(halfToFloat) : values;
}

function decodeStrings(data: Buffer, count: number, unit: number): string[] {
  const size = data.length / count;
  return Array.from({ length: count }, (_, i) => {
    const item = data.subarray(i * size, (i + 1) * size);
    if (unit === 1) return item.toString('utf8', 0, item.findLastIndex((byte) => byte !== 0) + 1);
    let text = '';
    for (let at = 0; at < size; at += 4) {
      const code = item.readUInt32LE(at);
      if (code === 0) break;
      text += String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
    }
    return text;
  });
}

export function toRowMajor(values: NdArray['values'], shape: readonly number[]): NdArray['values'] {
  const out = values.slice();
  const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
  const index = shape.map(() => 0);
  for (let from = 0, to = 0; from < values.length; from++) {
    out[to] = values[from]!;
    for (let axis = 0; axis < shape.length; axis++) {
      to += strides[axis]!;
      if (++index[axis]! < shape[axis]!) break;
      to -= strides[axis]! * shape[axis]!;
      index[axis] = 0;
    }
  }
  return out;
}

export function checkDataSize(name: string, shape: readonly number[], found: number, needed: number): void {
  if (found === needed) return;
  throw new DataError(
    `${name} has ${grouped(found)} bytes of data, but its shape (${shape.join(', ')}) ` +
      `needs ${grouped(needed)}, so it is cut short or damaged. Copy or save it again.`,
  );
}

/** The bytes of one value, and how to decode any number of them. */
function decoderOf(dtype: string, name: string): { size: number; decode(data: Buffer): NdArray['values'] } {
  const [code, bigEndian] = [dtype.replace(/^[<>|=]/, ''), dtype[0] === '>'];
  if (isNumberCode(code))
    return { size: Number(code[1]), decode: (data) => decodeNumbers(data, code, bigEndian) };
  if (DATE_CODE.test(code)) {
    const decode = (data: Buffer): string[] =>
      Array.from(decodeNumbers(data, 'i8', bigEndian) as BigInt64Array, (count) =>
        dateText(count, code.slice(3, -1)),
      );
    return { size: 8, decode };
  }
  if (/^[SU][1-9]\d*$/.test(code)) {
    const unit = code[0] === 'U' ? 4 : 1;
    const size = unit * Number(code.slice(1));
    return {
      size,
      decode: (data) => decodeStrings(littleEndian(data, unit, bigEndian), data.length / size, unit),
    };
  }
  const held = code.startsWith('O')
    ? 'pickled Python objects, which are never loaded'
    : `type ${quote(dtype)}`;
  throw new DataError(
    `${name} holds ${held}. Save it as numbers or text, with astype("float32") or astype(str).`,
  );
}

/** Little-endian row-major numbers are a view of `bytes`, not a copy. */
export function parseNpy(bytes: Buffer, name: string): NdArray {
  const { dtype, fortranOrder, shape, dataStart } = parseHeader(bytes, name);
  const { size, decode } = decoderOf(dtype, name);
  checkDataSize(
    name,
    shape,
    bytes.length - dataStart,
    shape.reduce((a, b) => a * b, size),
  );
  const values = decode(bytes.subarray(dataStart));
  return { name, shape, values: fortranOrder ? toRowMajor(values, shape) : values };
}

/** A structured array as an array for each field. Undefined for any other array. */
export function parseRecords(bytes: Buffer, name: string): Map<string, NdArray> | undefined {
  const { fields: listed, shape, dataStart } = parseHeader(bytes, name);
  if (listed === undefined) return undefined;
  if (shape.length !== 1 || !/^[, ]*$/.test(listed.replace(FIELD, '')))
    throw new DataError(
      `${name} has records of ${quote(listed)} in shape (${shape.join(', ')}). Save one row of flat records.`,
    );
  let recordSize = 0;
  const fields = [...listed.matchAll(FIELD)].flatMap(([, , key = '', dtype = '', repeats]) => {
    const offset = recordSize;
    const padding = /^\|V(\d+)$/.exec(dtype)?.[1];
    if (padding) {
      recordSize += Number(padding);
      return [];
    }
    const title = `${name}, field ${printable(key)}`;
    const { size, decode } = decoderOf(dtype, title);
    recordSize += size * Number(repeats ?? 1);
    return [
      { key, title, decode, offset, length: recordSize - offset, inner: repeats ? [Number(repeats)] : [] },
    ];
  });
  const count = shape[0]!;
  if (fields.length === 0 || count === 0)
    throw new DataError(`${name} has no records. Check that it was saved whole.`);
  checkDataSize(name, shape, bytes.length - dataStart, count * recordSize);
  return new Map(
    fields.map(({ key, title, decode, offset, length, inner }) => {
      const data = Buffer.alloc(count * length);
      for (let row = 0, from = dataStart + offset; row < count; row++, from += recordSize)
        for (let byte = 0; byte < length; byte++) data[row * length + byte] = bytes[from + byte]!;
      return [key, { name: title, shape: [count, ...inner], values: decode(data) }];
    }),
  );
}

/** The values as numbers. 64-bit integers beyond 2^53 are rounded, so ids go through `textsOf`. */
export function numbersOf({ name, values }: NdArray): Numbers {
  if (Array.isArray(values)) {
    throw new DataError(`${name} holds text such as ${quote(values[0] ?? '')}. Save it as numbers.`);
  }
  if (!(values instanceof BigInt64Array || values instanceof BigUint64Array)) return values;
  const halves = new Uint32Array(values.buffer, values.byteOffset, values.length * 2);
  const signed = values instanceof BigInt64Array;
  const numbers = new Float64Array(values.length);
  for (let i = 0; i < numbers.length; i++) {
    const high = halves[2 * i + 1]!;
    numbers[i] = (signed ? high | 0 : high) * 2 ** 32 + halves[2 * i]!;
  }
  return numbers;
}

export function textsOf({ values }: NdArray): string[] {
  return Array.from(values as ArrayLike<unknown>, String);
}

export type StorableArray = Exclude<NdArray['values'], string[]>;

function dtypeOf(values: StorableArray): string {
  const [code] = Object.entries(ARRAY_TYPES).find(([name, type]) => name !== 'b1' && values instanceof type)!;
  return `${values.BYTES_PER_ELEMENT === 1 ? '|' : '<'}${code}`;
}

export const bytesOf = (values: ArrayBufferView): Uint8Array =>
  new Uint8Array(values.buffer, values.byteOffset, values.byteLength);

/** The header of a version 1.0 file for arrays of the type of `values`, laid out as NumPy does. */
export function npyHeader(values: StorableArray, shape: readonly number[]): Uint8Array {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const fields = `{'descr': '${dtypeOf(values)}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const length = Math.ceil((fields.length + 11) / HEADER_ALIGNMENT) * HEADER_ALIGNMENT - 10;
  const header = Buffer.from(`${NPY_MAGIC}\x01\x00\x00\x00${fields.padEnd(length - 1)}\n`, 'latin1');
  header.writeUInt16LE(length, 8);
  return header;
}

export function encodeNpy(values: StorableArray, shape: readonly number[]): Uint8Array[] {
  return [npyHeader(values, shape), bytesOf(values)];
}
