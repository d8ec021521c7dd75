/** SciPy's sparse matrices, as save_npz writes them or as prefixed parts of a larger archive. */
import { DataError, grouped, quote } from '../errors.ts';
import { numbersOf, textsOf, type NdArray, type Numbers } from './npy.ts';
import type { Arrays } from './npz.ts';

/** A matrix as a list of entries, in the file's order. Entries at one position add up. */
export interface Entries {
  name: string;
  height: number;
  width: number;
  rows: Int32Array;
  columns: Int32Array;
  values: Numbers;
}

export function indicesOf(array: NdArray, bound: number): Int32Array {
  const numbers = numbersOf(array);
  for (let i = 0; i < numbers.length; i++) {
    const index = numbers[i]!;
    if (!(index >= 0 && index < bound && Number.isInteger(index))) {
      throw new DataError(
        `${array.name}, position ${i}: ${array.values[i]} is not a whole number from 0 to ${grouped(bound - 1)}. ` +
          `Number rows and columns from 0.`,
      );
    }
  }
  return numbers instanceof Int32Array ? numbers : new Int32Array(numbers);
}

function expandOffsets(array: NdArray, lineCount: number, entryCount: number): Int32Array {
  const offsets = numbersOf(array);
  const ascends = offsets.every((offset, i) => (i === 0 ? offset === 0 : offset >= offsets[i - 1]!));
  if (offsets.length !== lineCount + 1 || !ascends || offsets[lineCount] !== entryCount) {
    throw new DataError(
      `${array.name} should be ${grouped(lineCount + 1)} offsets that rise from 0 to ${grouped(entryCount)}, ` +
        `and is not. Save the matrix again.`,
    );
  }
  const lines = new Int32Array(entryCount);
  for (let line = 0; line < lineCount; line++) lines.fill(line, offsets[line], offsets[line + 1]);
  return lines;
}

function positionsOf(
  npz: Arrays,
  prefix: string,
  height: number,
  width: number,
  count: number,
): Int32Array[] {
  const part = (key: string): NdArray => npz.get(prefix + key);
  const has = (key: string): boolean => npz.keys.includes(prefix + key);
  const format = has('format') ? textsOf(part('format')).join() : has('row') ? 'coo' : 'csr';
  switch (format) {
    case 'csr':
      return [expandOffsets(part('indptr'), height, count), indicesOf(part('indices'), width)];
    case 'csc':
      return [indicesOf(part('indices'), height), expandOffsets(part('indptr'), width, count)];
    case 'coo':
      return [indicesOf(part('row'), height), indicesOf(part('col'), width)];
    default:
      throw new DataError(
        `${npz.name} is a sparse matrix of format ${quote(format)}. Save matrix.tocsr() instead.`,
      );
  }
}

/** The matrix whose parts are named with the first of these prefixes that occurs. */
export function findSparseMatrix(npz: Arrays, prefixes: readonly string[]): Entries | undefined {
  const prefix = prefixes.find(
    (start) =>
      npz.find(`${start}indptr`, `${start}format`) ?? (npz.find(`${start}row`) && npz.find(`${start}shape`)),
  );
  if (prefix === undefined) return undefined;
  const name = prefix === '' ? npz.name : `${npz.name}, matrix ${prefix.slice(0, -1)}`;
  const shape = indicesOf(npz.get(`${prefix}shape`), 2 ** 31);
  if (shape.length !== 2) throw new DataError(`${name} has shape (${shape.join(', ')}). Save a 2-D matrix.`);
  const [height, width] = [shape[0]!, shape[1]!];
  const values = numbersOf(npz.get(`${prefix}data`));
  const [rows, columns] = positionsOf(npz, prefix, height, width, values.length) as [Int32Array, Int32Array];
  if (rows.length !== values.length || columns.length !== values.length) {
    throw new DataError(
      `${name} has ${grouped(values.length)} values but not as many positions. Save it again.`,
    );
  }
  return { name, height, width, rows, columns, values };
}

/** The entries of a dense matrix that are not 0. */
export function entriesOf(array: NdArray): Entries {
  const { name, shape } = array;
  const [height, width] = shape as [number, number];
  if (shape.length !== 2) throw new DataError(`${name} has shape (${shape.join(', ')}). Save a 2-D matrix.`);
  const dense = numbersOf(array);
  const values = dense.filter((value) => value !== 0);
  const [rows, columns] = [new Int32Array(values.length), new Int32Array(values.length)];
  for (let at = 0, entry = 0; at < dense.length; at++) {
    if (dense[at] === 0) continue;
    rows[entry] = Math.floor(at / width);
    columns[entry++] = at % width;
  }
  return { name, height, width, rows, columns, values };
}
