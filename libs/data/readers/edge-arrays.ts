/** Arrays that are the columns of an edge list: one with a row or a column per edge, one each for sources, targets and times, or records. */
import { DataError } from '../errors.ts';
import { type NdArray, numbersOf } from '../formats/npy.ts';
import type { Arrays } from '../formats/npz.ts';
import { entriesOf } from '../formats/scipy.ts';
import { checkLimit } from '../limits.ts';
import { isArray, isTable, type Source, type SourceFile } from '../source.ts';
import { findEventColumns } from '../tables/event-columns.ts';
import { WIDEST_UNNAMED_EDGES } from '../tables/table.ts';
import { type Cells, columnsOf, tableOfArrays } from './array-columns.ts';
import { keyFor, openArrays, openRecords } from './arrays.ts';
import { FEATURE_KEYS, noteUnusedArrays } from './feature-file.ts';
import { readGraphTables } from './made-tables.ts';
import { DENSE_ADJACENCY_KEYS, EDGE_KEYS, edgesFromMatrix } from './npz-archive.ts';
import { LABEL_KEYS } from './npz-rows.ts';
import type { Reader, Reading } from './reader.ts';
import { singleTable } from './single-table.ts';

/** With anything about the nodes beside them, the ends are row numbers, and another reader takes them. */
const NODE_KEYS = [
  ...FEATURE_KEYS,
  ...DENSE_ADJACENCY_KEYS,
  'num_nodes',
  'node_names',
  'node_ids',
  'ids',
  'shape',
];
const EVENT_FEATURE_KEYS = ['msg', 'edge_attr', 'edge_feat', 'edge_features'];

/** Edges lie along the longer axis. Two edges are 2 by 2 either way, so the name's convention decides. */
function pairColumns(array: NdArray, key: string): Cells[] | undefined {
  const [height = 0, width = 0] = array.shape;
  const byColumn = width > WIDEST_UNNAMED_EDGES || (height === 2 && (width > 2 || key === 'edge_index'));
  const count = byColumn ? height : width;
  if (array.shape.length !== 2 || count < 2 || count > WIDEST_UNNAMED_EDGES) return undefined;
  return columnsOf(array, '', byColumn ? 'rows' : 'columns');
}

function findColumns(arrays: Arrays): Cells[] | undefined {
  const [source, target, time, weight] = (['source', 'target', 'time', 'weight'] as const).map((role) =>
    keyFor(arrays, role),
  );
  const label = arrays.find(...LABEL_KEYS);
  if (
    arrays.find(...NODE_KEYS) ||
    (label && !(time && arrays.get(label).values.length === arrays.get(time).values.length))
  )
    return undefined;
  const named = (key: string | undefined, name = key): Cells[] =>
    key ? columnsOf(arrays.get(key), name!) : [];
  const key = arrays.keys.length === 1 ? arrays.keys[0] : arrays.find(...EDGE_KEYS);
  const ends =
    source && target
      ? [...named(source, 'source'), ...named(target, 'target')]
      : key && pairColumns(arrays.get(key), key);
  if (!ends || ends.length < 2) return undefined;
  const rounded = ends.slice(0, 2).find(({ isRounded }) => isRounded);
  if (rounded)
    throw new DataError(
      `${arrays.name} has ids above 2^53 as floats, which cannot hold them exactly. Save them as int64 or as text.`,
    );
  const extras = [
    ...named(time, 'time'),
    ...named(weight, 'weight'),
    ...named(label, 'label'),
    ...named(time && arrays.find(...EVENT_FEATURE_KEYS)),
  ];
  if (extras.length === 0) return ends;
  return [
    ...ends.map((end, i) => ({ ...end, name: ['source', 'target'][i] ?? `column ${i + 1}` })),
    ...extras,
  ];
}

/** A small square of other numbers than 0 and 1 is more likely a few edges with weights. */
function isAdjacency(array: NdArray, key: string): boolean {
  const [height = 0, width] = array.shape;
  if (array.shape.length !== 2 || height !== width) return false;
  if (height > WIDEST_UNNAMED_EDGES || /adj/i.test(key)) return true;
  return (
    height > 2 &&
    !Array.isArray(array.values) &&
    numbersOf(array).every((value) => value === 0 || value === 1)
  );
}

function readAdjacency(array: NdArray, files: readonly SourceFile[]): Reading {
  const rowCount = array.shape[0]!;
  checkLimit('rows', rowCount, array.name);
  if (rowCount === 0) throw new DataError(`${array.name} is empty. Check that it was saved whole.`);
  const notes = [`Read ${array.name} as an adjacency matrix.`];
  const edges = edgesFromMatrix(entriesOf(array), notes);
  return {
    dataset: { kind: 'graph', rowCount, ids: 'row-numbers', splits: [], ...edges },
    files,
    options: [],
    notes,
  };
}

/** Records are a table with typed columns, as Parquet is. NumPy calls unnamed fields f0, f1 and so on. */
function readRecords(
  fields: ReadonlyMap<string, NdArray>,
  file: SourceFile,
  source: Source,
): Promise<Reading | undefined> {
  const isUnnamed = [...fields.keys()].every((key, i) => key === `f${i}`);
  const table = tableOfArrays(
    file.name,
    [...fields].flatMap(([key, array]) => columnsOf(array, isUnnamed ? '' : key)),
  );
  if (findEventColumns(table, source.options))
    return readGraphTables({ edges: table }, [file], source.options);
  return singleTable.read({ ...source, files: [{ ...file, format: 'parquet', table: async () => table }] });
}

export const edgeArrays: Reader = {
  form: 'an edge list as .npy or .npz',
  async read(source) {
    const { name, files: all, options } = source;
    const files = all.filter(isArray);
    if (all.some(isTable) || files.some((file) => file.largeRows() && files.length > 1)) return undefined;
    const records = files.length === 1 && (await openRecords(files[0]!));
    if (records) return readRecords(records, files[0]!, source);
    const arrays = await openArrays(name, files);
    if (!arrays) return undefined;
    const [key = '', ...others] = arrays.keys;
    const lone = key && others.length === 0 && arrays.get(key);
    if (lone && isAdjacency(lone, key)) return readAdjacency(lone, files);
    const cells = findColumns(arrays);
    if (!cells) return undefined;
    const reading = await readGraphTables({ edges: tableOfArrays(arrays.name, cells) }, files, {
      header: 'no',
      ...options,
    });
    noteUnusedArrays(arrays, reading.notes);
    return reading;
  },
};
