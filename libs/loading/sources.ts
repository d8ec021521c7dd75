/** Datasets over tensors, arrays and stored tables. */
import { type Features, type Rows, SPLIT_CODES } from '#data';
import { Tensor } from '#tensor';
import { checkWhole } from './checks.ts';
import { checkShaped, isShaped, type ShapedArray } from './collate.ts';
import { fromItems, indexed, type IndexedDataset, subset } from './datasets.ts';
import { positions } from './random.ts';

type Column = Tensor | ShapedArray | ArrayLike<unknown>;
type RowOf<C> = C extends Tensor
  ? Tensor
  : C extends ShapedArray
    ? ShapedArray
    : C extends ArrayLike<infer Item>
      ? Item
      : never;

function rowsOf(column: Column, name: string): IndexedDataset<unknown> {
  if (!(column instanceof Tensor) && !isShaped(column)) return fromItems(column);
  const [length, ...shape] = column.shape;
  if (length === undefined) throw new RangeError(`Column ${name} is a single value. Give it a row per item.`);
  if (column instanceof Tensor) return indexed(length, (row) => column.select(0, row));
  const width = checkShaped(column, `Column ${name}`).values.length / length;
  return indexed(length, (row) => ({
    values: column.values.subarray(row * width, (row + 1) * width),
    shape,
  }));
}

/** Item i has row i of each column, in an object or a tuple as the columns are. */
export function fromColumns<const Columns extends Readonly<Record<string, Column>> | readonly Column[]>(
  columns: Columns,
): IndexedDataset<{ -readonly [Name in keyof Columns]: RowOf<Columns[Name]> }> {
  const named = Object.entries<Column>(columns).map(([name, column]) => ({
    name,
    rows: rowsOf(column, name),
  }));
  const length = named[0]?.rows.length;
  if (length === undefined || named.some(({ rows }) => rows.length !== length)) {
    const lengths = named.map(({ name, rows }) => `${name}: ${rows.length}`).join(', ');
    throw new RangeError(`The columns' lengths are {${lengths}}. Give one or more, all of one length.`);
  }
  return indexed(length, (row) => {
    const cells = named.map(({ name, rows }) => [name, rows.get(row)] as const);
    return (Array.isArray(columns) ? cells.map(([, cell]) => cell) : Object.fromEntries(cells)) as never;
  });
}

export interface TableItem {
  /** Its position in the table. Integers are bigints, so that a batch has them as int64. */
  row: bigint;
  /** Dense and scaled. */
  features: Float32Array;
  /** A position among the table's classes, or -1. */
  label: bigint;
}

function featureRow(features: Features, row: number): Float32Array {
  const { width } = features;
  if (features.layout === 'dense' && features.disk) return features.disk.read(row, 1);
  const dense = new Float32Array(width);
  if (features.layout === 'dense') {
    const { values, scale } = features;
    for (let column = 0; column < width; column++) dense[column] = values[row * width + column]! * scale;
  } else {
    const { offsets, columns, values } = features;
    for (let entry = offsets[row]!; entry < offsets[row + 1]!; entry++)
      dense[columns[entry]!] = values[entry]!;
  }
  return dense;
}

/** The rows of a table, or the nodes of a graph: all, or one part of a split. */
export function fromTable(
  { rowCount, features, labels, splits }: Rows,
  { part, split = 0 }: { part?: 'train' | 'val' | 'test'; split?: number } = {},
): IndexedDataset<TableItem> {
  if (!features) throw new RangeError('The dataset has no features. Add it again with feature columns.');
  const all = indexed(rowCount, (row) => ({
    row: BigInt(row),
    features: featureRow(features, row),
    label: BigInt(labels?.values[row] ?? -1),
  }));
  if (part === undefined) return all;
  if (!Object.hasOwn(SPLIT_CODES, part)) throw new RangeError(`part is "${part}". Give train, val or test.`);
  if (splits.length === 0)
    throw new RangeError(`The dataset has no split, and so no ${part} part. Use randomSplit.`);
  const codes = splits[checkWhole('split', split, 0, splits.length - 1)]!;
  return subset(
    all,
    positions(rowCount).filter((row) => codes[row] === SPLIT_CODES[part]),
  );
}
