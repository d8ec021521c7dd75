/** Arrays that are the columns of an edge list: one with a row or a column per edge, or one each for sources, targets and times. */
import { DataError } from '../errors.ts';
import { type NdArray, numbersOf } from '../formats/npy.ts';
import type { Arrays } from '../formats/npz.ts';
import { entriesOf } from '../formats/scipy.ts';
import { isArray, isTable } from '../source.ts';
import { type Role, suggestsRole } from '../tables/names.ts';
import { type Column, once, WIDEST_UNNAMED_EDGES } from '../tables/table.ts';
import { tableOfColumns } from '../tables/typed-cells.ts';
import { openArrays } from './arrays.ts';
import { FEATURE_KEYS, noteUnusedArrays } from './feature-file.ts';
import { readGraphTables } from './made-tables.ts';
import { DENSE_ADJACENCY_KEYS, EDGE_KEYS, edgesFromMatrix } from './npz-archive.ts';
import { LABEL_KEYS } from './npz-rows.ts';
import type { Reader } from './reader.ts';

type Cells = Omit<Column, 'position'>;

const PLURALS: Partial<Record<string, string>> = {
  sources: 'source',
  senders: 'source',
  targets: 'target',
  receivers: 'target',
  times: 'time',
  timestamps: 'time',
  edge_time: 'time',
};

function cellsOf(array: NdArray, name: string, [first, step, length]: [number, number, number]): Cells {
  const text = (row: number): string => String(array.values[first + row * step]);
  const cells = {
    name,
    firstText: length > 0 ? text(0) : '',
    text,
    texts: once(() => Array.from({ length }, (_, row) => text(row))),
  };
  if (Array.isArray(array.values)) return cells;
  const all = numbersOf(array);
  const numbers = new Float64Array(length).map((_, row) => all[first + row * step]!);
  return numbers.every((value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER) ? { ...cells, numbers } : cells;
}

/** Edges lie along the longer axis. Two edges are 2 by 2 either way, so the name's convention decides. */
function columnsOf(array: NdArray, key: string): Cells[] | undefined {
  const [height = 0, width = 0] = array.shape;
  const byColumn = key === 'edge_index' ? height === 2 : width > WIDEST_UNNAMED_EDGES;
  const [count, length] = byColumn ? [height, width] : [width, height];
  if (array.shape.length !== 2 || count < 2 || count > WIDEST_UNNAMED_EDGES) return undefined;
  return Array.from({ length: count }, (_, i) =>
    cellsOf(array, '', byColumn ? [i * width, 1, length] : [i, width, length]),
  );
}

function findColumns(arrays: Arrays): Cells[] | undefined {
  const keyFor = (role: Role): string | undefined =>
    arrays.keys.find((key) => suggestsRole(PLURALS[key] ?? key, role));
  const [source, target, time, weight] = (['source', 'target', 'time', 'weight'] as const).map(keyFor);
  const vector = (key: string | undefined): Cells[] => {
    if (key === undefined) return [];
    const array = arrays.get(key);
    return [cellsOf(array, PLURALS[key] ?? key, [0, 1, array.values.length])];
  };
  if (source && target) return [source, target, time, weight].flatMap(vector);
  const key = arrays.keys.length === 1 ? arrays.keys[0] : arrays.find(...EDGE_KEYS);
  // With anything about the nodes beside them, the ends are row numbers, and another reader takes them.
  const others = arrays.keys.filter((each) => ![key, time, weight].includes(each));
  const isOther = others.length > 0 || FEATURE_KEYS.includes(key!) || DENSE_ADJACENCY_KEYS.includes(key!);
  const columns = key === undefined || isOther ? undefined : columnsOf(arrays.get(key), key);
  if (!columns || (!time && !weight)) return columns;
  return [
    { ...columns[0]!, name: 'source' },
    { ...columns[1]!, name: 'target' },
    ...[time, weight].flatMap(vector),
  ];
}

export const edgeArrays: Reader = {
  form: 'an edge list as .npy or .npz',
  async read({ name, files: all, options }) {
    const files = all.filter(isArray);
    if (all.some(isTable) || files.some((file) => file.largeRows() && files.length > 1)) return undefined;
    const arrays = await openArrays(name, files);
    if (!arrays || arrays.find(...LABEL_KEYS, 'format')) return undefined;
    const lone = arrays.keys.length === 1 ? arrays.get(arrays.keys[0]!) : undefined;
    const [height = 0, width] = lone?.shape ?? [];
    if (
      lone?.shape.length === 2 &&
      height === width &&
      (height > WIDEST_UNNAMED_EDGES || /adj/i.test(arrays.keys[0]!))
    ) {
      const notes = [`Read ${arrays.name} as an adjacency matrix.`];
      const edges = edgesFromMatrix(entriesOf(lone), notes);
      return {
        dataset: { kind: 'graph', rowCount: height, ids: 'row-numbers', splits: [], ...edges },
        files,
        options: [],
        notes,
      };
    }
    const cells = findColumns(arrays);
    if (!cells) return undefined;
    const lengths = cells.map((column) => (column.numbers ?? column.texts()).length);
    if (new Set(lengths).size > 1)
      throw new DataError(
        `${arrays.name} has arrays of ${lengths.join(', ')} values. Give each one value for each edge.`,
      );
    const columns = cells.map((column, position) => ({ ...column, position }));
    const edges = tableOfColumns(
      arrays.name,
      columns,
      lengths[0]!,
      (row) => `${arrays.name}, edge ${row} (counted from 0)`,
    );
    const reading = await readGraphTables({ edges }, files, { header: 'no', ...options });
    noteUnusedArrays(arrays, reading.notes);
    return reading;
  },
};
