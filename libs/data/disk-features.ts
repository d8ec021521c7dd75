/** Dense features that stay in their .npy file, because it may be larger than memory. */
import { closeSync, openSync, readSync } from 'node:fs';
import type { DenseFeatures, DiskRows } from './dataset.ts';
import { DataError, grouped } from './errors.ts';
import {
  checkDataSize,
  decodeNumbers,
  isNumberCode,
  numbersOf,
  parseHeader,
  type NumberCode,
} from './formats/npy.ts';
import { LIMITS } from './limits.ts';

/** Features of this many bytes, as float32, stay on disk. */
export const ON_DISK_FROM = 128 * 2 ** 20;

const HEADER_BYTES = 1 << 16;
const BLOCK_VALUES = 1 << 21;

interface Span {
  position: number;
  length: number;
}

/** The spans of a file, one after another. It is shorter than their sum if the file ends first. */
export function readSpans(path: string, spans: readonly Span[]): Buffer {
  const bytes = Buffer.allocUnsafeSlow(spans.reduce((sum, { length }) => sum + length, 0));
  const descriptor = openSync(path, 'r');
  let filled = 0;
  try {
    for (const { position, length } of spans) {
      for (let done = 0, count = 1; done < length && count > 0; done += count, filled += count)
        count = readSync(descriptor, bytes, filled, length - done, position + done);
    }
  } finally {
    closeSync(descriptor);
  }
  return bytes.subarray(0, filled);
}

function transposed(columns: Float32Array, width: number): Float32Array {
  const height = columns.length / width;
  const rows = new Float32Array(columns.length);
  for (let column = 0; column < width; column++) {
    for (let row = 0; row < height; row++) rows[row * width + column] = columns[column * height + row]!;
  }
  return rows;
}

/** The rows of a .npy file of numbers, with axes after the first flattened. Undefined if it must be read whole. */
export function npyRows(path: string, size: number, name: string): DiskRows | undefined {
  const { dtype, fortranOrder, shape, dataStart } = parseHeader(
    readSpans(path, [{ position: 0, length: HEADER_BYTES }]),
    name,
  );
  const code = dtype.replace(/^[<>|=]/, '');
  if (!isNumberCode(code) || (fortranOrder && shape.length > 2)) return undefined;
  const [rowCount = 0, ...rest] = shape;
  const [width, unit] = [rest.reduce((a, b) => a * b, 1), Number(code[1])];
  checkDataSize(name, shape, size - dataStart, rowCount * width * unit);

  const floatsAt = (spans: readonly Span[], type: NumberCode): Float32Array => {
    const bytes = readSpans(
      path,
      spans.map(({ position, length }) => ({ position: dataStart + position * unit, length: length * unit })),
    );
    if (bytes.length < unit * spans.reduce((sum, { length }) => sum + length, 0))
      throw new DataError(`${name} became shorter while it was read. Wait until it is saved, and try again.`);
    const numbers = numbersOf({ name, shape, values: decodeNumbers(bytes, type, dtype[0] === '>') });
    return numbers instanceof Float32Array ? numbers : new Float32Array(numbers);
  };
  const read = (start: number, count: number): Float32Array => {
    if (!fortranOrder) return floatsAt([{ position: start * width, length: count * width }], code);
    const strips = Array.from({ length: width }, (_, column) => ({
      position: column * rowCount + start,
      length: count,
    }));
    return transposed(floatsAt(strips, code), width);
  };
  const pick = (rows: Int32Array): Float32Array => {
    if (!fortranOrder)
      return floatsAt(
        Array.from(rows, (row) => ({ position: row * width, length: width })),
        code,
      );
    throw new DataError(
      `${name} is stored by columns, and is too large to reorder. Save it with numpy.ascontiguousarray.`,
    );
  };
  const isPlain = dtype === '<f4' && !fortranOrder && dataStart % unit === 0;
  return { name, rowCount, width, read, pick, ...(isPlain && { file: { path, offset: dataStart } }) };
}

export const bytesAsFloats = ({ rowCount, width }: Pick<DiskRows, 'rowCount' | 'width'>): number =>
  rowCount * width * Float32Array.BYTES_PER_ELEMENT;

/** Row i of the result is row `order[i]`. Nothing is read yet. */
export function reordered({ name, width, pick }: DiskRows, order: Int32Array): DiskRows {
  return {
    name,
    rowCount: order.length,
    width,
    read: (start, count) => pick(order.subarray(start, start + count)),
    pick: (rows) => pick(rows.map((row) => order[row]!)),
  };
}

/** All rows, a few megabytes at a time. */
export function* blocksOf({ rowCount, width, read }: DiskRows): Generator<Float32Array> {
  const step = Math.ceil(BLOCK_VALUES / width);
  for (let start = 0; start < rowCount; start += step) yield read(start, Math.min(step, rowCount - start));
}

/** Its rows are behind accessors, so code that walks or spreads the object neither loads them nor keeps a stale `disk`. */
export class FeaturesOnDisk implements DenseFeatures {
  readonly layout = 'dense';
  readonly width: number;
  readonly scale = 1;
  readonly #disk: DiskRows;
  #whole: Float32Array | undefined;

  constructor(disk: DiskRows) {
    this.#disk = disk;
    this.width = disk.width;
  }

  get disk(): DiskRows {
    return this.#disk;
  }

  get values(): Float32Array {
    const { name, rowCount, width, read } = this.#disk;
    if (rowCount * width <= LIMITS.featureValues.most) return (this.#whole ??= read(0, rowCount));
    throw new DataError(
      `${name} has ${grouped(rowCount * width)} feature values, and this use needs them in memory, which holds ` +
        `${grouped(LIMITS.featureValues.most)} at most. Use a recipe that maps its features, such as node-classification.`,
    );
  }
}
