/** The JSON files of PyTorch Geometric Temporal: a signal on one graph, or an object for each snapshot. */
import type { DenseFeatures, Edges, RowIds, Snapshot } from '../dataset.ts';
import { counted, DataError, listOf, quote } from '../errors.ts';
import { compactIds } from '../ids.ts';
import { checkLimit } from '../limits.ts';
import { type Fields, isFields, numberIn } from '../formats/json.ts';
import { soleJson } from '../source.ts';
import type { Reader } from './reader.ts';

type Attributes = Pick<Snapshot, 'features' | 'values'>;

const STEP = /^(0|[1-9]\d{0,14})$/;
const SIGNALS = ['FX', 'X'];

const shown = (value: unknown): string => quote(JSON.stringify(value) ?? 'nothing');

function listAt(value: unknown, place: string, length?: number): unknown[] {
  if (!Array.isArray(value)) throw new DataError(`${place} is ${shown(value)}. Give a list.`);
  if (length === undefined || value.length === length) return value;
  throw new DataError(
    `${place} has ${counted(value.length, 'item')} where ${length} are needed. Give one for each.`,
  );
}

function floatsAt(value: unknown, place: string, length: number): Float32Array {
  return Float32Array.from(listAt(value, place, length), (item, i) => {
    if (Number.isFinite(Math.fround(numberIn(item)))) return numberIn(item);
    throw new DataError(`${place}[${i}] is ${shown(item)}, which is not a finite 32-bit number. Fill it in.`);
  });
}

function featuresAt(value: unknown, place: string, rowCount: number, width: number): DenseFeatures {
  const rows = listAt(value, place, rowCount).map((row, i) => floatsAt(row, `${place}[${i}]`, width));
  const values = new Float32Array(rowCount * width);
  rows.forEach((row, i) => values.set(row, i * width));
  return { layout: 'dense', width, values, scale: 1 };
}

function widthAt(value: unknown, place: string): number {
  const width = listAt(listAt(value, place)[0], `${place}[0]`).length;
  if (width === 0) throw new DataError(`${place}[0] is empty. Give each node at least one feature.`);
  return width;
}

function edgesAt({ edges, weights }: Fields, place: (key: string) => string, rowCount: number): Edges {
  const pairs = listAt(edges, place('edges'));
  const end = (side: number): Int32Array =>
    Int32Array.from(pairs, (pair, i) => {
      const node = Array.isArray(pair) && pair.length === 2 ? (pair[side] as unknown) : undefined;
      if (typeof node === 'number' && Number.isInteger(node) && node >= 0 && node < rowCount) return node;
      throw new DataError(
        `${place('edges')}[${i}] is ${shown(pair)}. Give each edge as two node numbers from 0 to ${rowCount - 1}.`,
      );
    });
  return {
    sources: end(0),
    targets: end(1),
    ...(weights !== undefined && { weights: floatsAt(weights, place('weights'), pairs.length) }),
  };
}

function idsAt(value: unknown, place: string, rowCount: number): RowIds {
  if (value === undefined) return 'row-numbers';
  const entries = isFields(value)
    ? Object.entries(value)
    : listAt(value, place).map((id, row) => [String(id), row] as const);
  const ids = new Map(listAt(entries, place, rowCount).map((_, i) => [entries[i]![1], entries[i]![0]]));
  const listed = Array.from({ length: rowCount }, (_, row) => {
    const id = ids.get(row);
    if (id !== undefined) return id;
    throw new DataError(
      `${place} has no name for node ${row}. Number the names from 0 to ${rowCount - 1}, each once.`,
    );
  });
  if (new Set(listed).size < rowCount)
    throw new DataError(`${place} repeats a name. Give each node its own.`);
  return compactIds(listed, place);
}

function highestNode(graphs: readonly Fields[]): number {
  const ends = graphs.flatMap(({ edges }) => (Array.isArray(edges) ? (edges.flat() as unknown[]) : []));
  return ends.reduce<number>(
    (most, end) => (Number.isInteger(end) ? Math.max(most, end as number) : most),
    0,
  );
}

interface Steps {
  rowCount: number;
  snapshots: Snapshot[];
  /** The keys that were read. */
  keys: string[];
  note: string;
}

/** One graph, and a row of the signal for each time. */
function readSignal(json: Fields, key: string, name: string): Steps {
  const place = `${name}, ${key}`;
  const signal = listAt(json[key], place);
  const first = listAt(signal[0], `${place}[0]`);
  const rowCount = first.length;
  const width = Array.isArray(first[0]) ? widthAt(first, `${place}[0]`) : undefined;
  const edges = edgesAt(json, (field) => `${name}, ${field}`, rowCount);
  const attributesAt = (row: unknown, at: string): Attributes =>
    width ? { features: featuresAt(row, at, rowCount, width) } : { values: floatsAt(row, at, rowCount) };
  return {
    rowCount,
    snapshots: signal.map((row, time) => ({ time, ...edges, ...attributesAt(row, `${place}[${time}]`) })),
    keys: [key],
    note: `one graph from "edges"; each snapshot's ${width ? 'features' : 'values'} from "${key}"`,
  };
}

function countNodes(json: Fields, steps: readonly Fields[]): number {
  const counts = [json.node_ids, steps[0]!.X, steps[0]!.y].filter(
    (each) => typeof each === 'object' && each !== null,
  );
  return counts[0] ? Object.keys(counts[0]).length : highestNode([json, ...steps]) + 1;
}

/** An object for each time, which has its own edges or shares the file's. */
function readSteps(json: Fields, keys: string[], name: string): Steps {
  const steps = keys.map((key) => {
    const step = json[key];
    if (isFields(step)) return step;
    throw new DataError(`${name}, "${key}" is ${shown(step)}. Give each snapshot as an object.`);
  });
  const first = steps[0]!;
  const rowCount = countNodes(json, steps);
  checkLimit('rows', rowCount, name);
  const shared =
    first.edges === undefined ? edgesAt(json, (field) => `${name}, ${field}`, rowCount) : undefined;
  const width = first.X === undefined ? undefined : widthAt(first.X, `${name}, "${keys[0]}", X`);
  const snapshots = steps.map((step, i): Snapshot => {
    const place = (field: string): string => `${name}, "${keys[i]}", ${field}`;
    const odd = ['edges', 'weights', 'X', 'y'].find((field) => field in step !== field in first);
    if (odd)
      throw new DataError(
        `${name}: only one of the snapshots "${keys[0]}" and "${keys[i]}" has "${odd}". Give it for all or none.`,
      );
    return {
      time: Number(keys[i]),
      ...(shared ?? edgesAt(step, place, rowCount)),
      ...(width && { features: featuresAt(step.X, place('X'), rowCount, width) }),
      ...('y' in step && { values: floatsAt(step.y, place('y'), rowCount) }),
    };
  });
  const parts = [
    shared ? 'one graph from "edges"' : 'edges from "edges"',
    ...(width ? ['features from "X"'] : []),
    ...('y' in first ? ['values from "y"'] : []),
  ];
  return { rowCount, snapshots, keys, note: `a snapshot for each numbered key; ${parts.join('; ')}` };
}

function stepsIn(json: Fields, name: string): Steps | undefined {
  const keys = Object.keys(json)
    .filter((key) => STEP.test(key))
    .sort((a, b) => Number(a) - Number(b));
  const first = json[keys[0] ?? ''];
  if (isFields(first) && ('edges' in first || 'edges' in json)) return readSteps(json, keys, name);
  const signal = SIGNALS.find((key) => key in json);
  return signal && 'edges' in json ? readSignal(json, signal, name) : undefined;
}

/** Beside tables or arrays, JSON is more likely a description of them. */
export const snapshotJson: Reader = {
  form: "a JSON file of snapshots, as PyTorch Geometric Temporal's",
  async read({ files }) {
    const file = soleJson(files);
    const json = await file?.json();
    const steps = file && isFields(json) && stepsIn(json, file.name);
    if (!steps) return undefined;
    const { name } = file;
    const { rowCount, snapshots } = steps;
    if (rowCount === 0) throw new DataError(`${name} has no nodes. Check that it was saved whole.`);
    const { time_periods: periods = snapshots.length } = json;
    if (periods !== snapshots.length) {
      throw new DataError(
        `${name} has ${counted(snapshots.length, 'snapshot')}, but its "time_periods" is ${shown(periods)}. Add those that are missing, or correct it.`,
      );
    }
    const ids = idsAt(json.node_ids, `${name}, node_ids`, rowCount);
    const used = new Set([...steps.keys, 'edges', 'weights', 'node_ids', 'time_periods']);
    const unused = Object.keys(json).filter((key) => !used.has(key));
    const notes = [`Read ${name}: ${steps.note}.`];
    if (unused.length > 0) notes.push(`Not used in ${name}: ${listOf(unused.map(quote))}.`);
    return {
      dataset: { kind: 'snapshots', rowCount, ids, splits: [], snapshots },
      files: [file],
      options: ['encoding'],
      notes,
    };
  },
};
