/** Brings features of any origin into one form, which depends only on their values. */
import type { DenseFeatures, DiskRows, Features, SparseFeatures } from './dataset.ts';
import { blocksOf, FeaturesOnDisk, ON_DISK_FROM, reordered } from './disk-features.ts';
import { DataError } from './errors.ts';
import { numbersOf, type NdArray, type Numbers } from './formats/npy.ts';
import type { Entries } from './formats/scipy.ts';
import { groupBy } from './grouping.ts';
import { checkLimit, LIMITS } from './limits.ts';

const SPARSE_BELOW = 0.1;
/** A column and a value. */
const BYTES_PER_ENTRY = 8;

export function notFinite(place: string, value: string): DataError {
  return new DataError(`${place}: ${value} is not a finite 32-bit number. Fill in or rescale the feature.`);
}

function notFiniteAt(name: string, row: number, column: number, value: number): DataError {
  return notFinite(`${name}, row ${row}, column ${column} (counted from 0)`, String(value));
}

function checkShape(name: string, height: number, width: number): void {
  if (height === 0 || width === 0)
    throw new DataError(`${name} is empty. Save one row of features per node or row.`);
  checkLimit('rows', height, name);
  checkLimit('featureWidth', width, name);
}

/** `blocks` hold whole rows, `height` in all. */
function sparsify(
  blocks: Iterable<Numbers>,
  height: number,
  width: number,
  nonZeros: number,
): SparseFeatures {
  const offsets = new Int32Array(height + 1);
  const columns = new Int32Array(nonZeros);
  const values = new Float32Array(nonZeros);
  let [row, filled] = [0, 0];
  for (const dense of blocks) {
    for (let start = 0; start < dense.length; start += width) {
      for (let column = 0; column < width; column++) {
        const value = Math.fround(dense[start + column]!);
        if (value === 0) continue;
        columns[filled] = column;
        values[filled++] = value;
      }
      offsets[++row] = filled;
    }
  }
  return { layout: 'sparse', width, offsets, columns, values };
}

/** Refuses a value that is not finite. `before` counts the matrix's values that precede these. */
function countNonZeros(dense: Numbers, name: string, width: number, before = 0): number {
  let nonZeros = 0;
  for (let i = 0; i < dense.length; i++) {
    const value = Math.fround(dense[i]!);
    if (!Number.isFinite(value))
      throw notFiniteAt(name, Math.floor((before + i) / width), i % width, dense[i]!);
    if (value !== 0) nonZeros++;
  }
  return nonZeros;
}

function densify({ width, offsets, columns, values }: SparseFeatures): DenseFeatures {
  const height = offsets.length - 1;
  const dense = new Float32Array(height * width);
  for (let row = 0; row < height; row++) {
    for (let i = offsets[row]!; i < offsets[row + 1]!; i++) dense[row * width + columns[i]!] = values[i]!;
  }
  return { layout: 'dense', width, values: dense, scale: 1 };
}

/** Axes after the first are flattened. */
export function featuresFromArray(array: NdArray): Features {
  const [height = 0, ...rest] = array.shape;
  const width = rest.reduce((a, b) => a * b, 1);
  checkShape(array.name, height, width);
  const dense = numbersOf(array);
  const nonZeros = countNonZeros(dense, array.name, width);
  if (nonZeros < SPARSE_BELOW * dense.length) return sparsify([dense], height, width, nonZeros);
  checkLimit('featureValues', dense.length, array.name);
  return {
    layout: 'dense',
    width,
    values: dense instanceof Float32Array ? dense : new Float32Array(dense),
    scale: 1,
  };
}

/** Checks every value, and leaves them on disk unless they are small once sparse. */
export function featuresFromDisk(disk: DiskRows): Features {
  const { name, rowCount, width } = disk;
  checkShape(name, rowCount, width);
  let [size, nonZeros] = [0, 0];
  for (const block of blocksOf(disk)) {
    nonZeros += countNonZeros(block, name, width, size);
    size += block.length;
  }
  const isSparse = nonZeros < SPARSE_BELOW * size && nonZeros * BYTES_PER_ENTRY < ON_DISK_FROM;
  return isSparse ? sparsify(blocksOf(disk), rowCount, width, nonZeros) : new FeaturesOnDisk(disk);
}

export function featuresFromEntries(entries: Entries): Features {
  const { name, height, width } = entries;
  checkShape(name, height, width);
  checkLimit('featureValues', entries.values.length, name);
  // Two stable sorts put the entries in row order, with ascending columns in each row.
  const byColumn = groupBy(entries.columns, width).items;
  const rowsByColumn = byColumn.map((entry) => entries.rows[entry]!);
  const { offsets: starts, items: order } = groupBy(rowsByColumn, height, byColumn);
  const offsets = new Int32Array(height + 1);
  const columns = new Int32Array(order.length);
  const values = new Float32Array(order.length);
  let filled = 0;
  for (let row = 0; row < height; row++) {
    const end = starts[row + 1]!;
    for (let i = starts[row]!; i < end;) {
      const column = entries.columns[order[i]!]!;
      let sum = 0;
      while (i < end && entries.columns[order[i]!] === column) sum += entries.values[order[i++]!]!;
      if (!Number.isFinite(Math.fround(sum))) throw notFiniteAt(name, row, column, sum);
      if (Math.fround(sum) === 0) continue;
      columns[filled] = column;
      values[filled++] = sum;
    }
    offsets[row + 1] = filled;
  }
  const sparse: SparseFeatures = {
    layout: 'sparse',
    width,
    offsets,
    columns: columns.subarray(0, filled),
    values: values.subarray(0, filled),
  };
  const size = height * width;
  return filled < SPARSE_BELOW * size || size > LIMITS.featureValues.most ? sparse : densify(sparse);
}

export function heightOf(features: Features): number {
  if (features.layout === 'sparse') return features.offsets.length - 1;
  return features.disk?.rowCount ?? features.values.length / features.width;
}

export function toDense(features: Features, name: string): DenseFeatures {
  if (features.layout === 'dense') return features;
  checkLimit('featureValues', heightOf(features) * features.width, name);
  return densify(features);
}

export function isZeroRow(features: Features, row: number): boolean {
  if (features.layout === 'sparse') return features.offsets[row] === features.offsets[row + 1];
  const values =
    features.disk?.read(row, 1) ?? features.values.subarray(row * features.width, (row + 1) * features.width);
  return values.every((value) => value === 0);
}

/** Row i of the result is row `order[i]`. No row is taken twice. */
export function selectRows(features: Features, order: Int32Array): Features {
  if (features.layout === 'dense') {
    const { width, disk } = features;
    if (disk) return new FeaturesOnDisk(reordered(disk, order));
    const values = features.values.slice(0, order.length * width);
    order.forEach((from, to) =>
      values.set(features.values.subarray(from * width, (from + 1) * width), to * width),
    );
    return { ...features, values };
  }
  const offsets = new Int32Array(order.length + 1);
  const size = order.reduce((sum, row) => sum + features.offsets[row + 1]! - features.offsets[row]!, 0);
  const [columns, values] = [new Int32Array(size), new Float32Array(size)];
  order.forEach((from, to) => {
    const [start, end] = [features.offsets[from]!, features.offsets[from + 1]!];
    columns.set(features.columns.subarray(start, end), offsets[to]);
    values.set(features.values.subarray(start, end), offsets[to]);
    offsets[to + 1] = offsets[to]! + end - start;
  });
  return { ...features, offsets, columns, values };
}

/** All rows as scaled floats, row-major. Copies only features that are not so already. */
export function floatRows(features: Features): Float32Array {
  const { values, scale } = toDense(features, 'A snapshot');
  return values instanceof Float32Array && scale === 1 ? values : Float32Array.from(values, (x) => x * scale);
}
