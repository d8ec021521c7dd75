/** Small files for tests, and what was read from them in a form that is easy to compare. */
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { zipSync } from 'fflate';
import type { SchemaElement } from 'hyparquet';
import { parquetWriteBuffer, schemaFromColumnData } from 'hyparquet-writer';
import { expect, onTestFinished } from 'vitest';
import { encodeNpy } from '../formats/npy.ts';
import {
  DataError,
  formatTime,
  readDataset,
  rowId,
  type Dataset,
  type Features,
  type ReadOptions,
} from '../index.ts';

export type Files = Record<string, string | Uint8Array>;

/** The folder lasts as long as the test. */
export function folderOf(files: Files = {}): string {
  const folder = mkdtempSync(join(tmpdir(), 'runyard-data-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** One file is given by its own path, and several by their folder. */
export function pathOf(files: Files): string {
  const [name, ...others] = Object.keys(files);
  return name === undefined || others.length > 0 ? folderOf(files) : join(folderOf(files), name);
}

export function fixture(name: string): Buffer {
  return readFileSync(new URL(`fixtures/${name}`, import.meta.url));
}

export function range(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

export function lines(header: string | undefined, count: number, line: (i: number) => string): string {
  return `${[...(header === undefined ? [] : [header]), ...range(count).map(line)].join('\n')}\n`;
}

type Matrix = number[] | number[][];

export function npy(matrix: Matrix, shape?: number[]): Buffer {
  const values = matrix.flat();
  const array = values.every(Number.isInteger) ? Int32Array.from(values) : Float32Array.from(values);
  const [first] = matrix;
  return Buffer.concat(
    encodeNpy(array, shape ?? [matrix.length, ...(Array.isArray(first) ? [first.length] : [])]),
  );
}

export function npz(arrays: Record<string, Matrix | Buffer>, level: 0 | 6 = 6): Buffer {
  const entries = Object.entries(arrays).map(([key, array]) => [
    `${key}.npy`,
    Array.isArray(array) ? npy(array) : array,
  ]);
  return Buffer.from(zipSync(Object.fromEntries(entries), { level, mtime: '2000-01-01' }));
}

export function idx(shape: number[], values: number[]): Buffer {
  const header = Buffer.from([0, 0, 8, shape.length, ...shape.flatMap(() => [0, 0, 0, 0])]);
  shape.forEach((size, axis) => header.writeUInt32BE(size, 4 + 4 * axis));
  return Buffer.concat([header, Buffer.from(values)]);
}

/** In row groups of four. A column of arrays becomes a list of doubles. */
export function parquet(columns: Record<string, unknown[]>): Buffer {
  const columnData = Object.entries(columns).map(([name, data]) => ({ name, data }));
  const schema = columnData.flatMap((column): SchemaElement[] =>
    Array.isArray(column.data[0])
      ? [
          { name: column.name, repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
          { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
          { name: 'element', repetition_type: 'OPTIONAL', type: 'DOUBLE' },
        ]
      : schemaFromColumnData({ columnData: [column] }).slice(1),
  );
  schema.unshift({ name: 'root', num_children: columnData.length });
  return Buffer.from(parquetWriteBuffer({ columnData, schema, rowGroupSize: 4 }));
}

function rowsOf(features: Features, rowCount: number): number[][] {
  const { width, values } = features;
  return range(rowCount).map((row) => {
    if (features.layout === 'dense') return Array.from(values.subarray(row * width, (row + 1) * width));
    const cells = range(width).fill(0);
    for (let i = features.offsets[row]!; i < features.offsets[row + 1]!; i++)
      cells[features.columns[i]!] = values[i]!;
    return cells;
  });
}

/** Edges are "source>target" in the user's ids. A split has a letter per row: r, v, t for train, val, test. */
interface View {
  ids: string[];
  edges?: string[];
  features?: number[][];
  labels?: (string | undefined)[];
  splits: string[];
}

function viewOf(dataset: Dataset): View {
  const { rowCount, features, labels, splits } = dataset;
  const ids = range(rowCount).map((row) => rowId(dataset.ids, row));
  return {
    ids,
    edges:
      'sources' in dataset
        ? Array.from(dataset.sources, (source, i) => `${ids[source]}>${ids[dataset.targets[i]!]}`)
        : undefined,
    features: features && rowsOf(features, rowCount),
    labels: labels && Array.from(labels.values, (label) => labels.classes[label]),
    splits: splits.map((split) => Array.from(split, (code) => '-rvt'[code]).join('')),
  };
}

export async function read(files: Files, options?: ReadOptions) {
  const { dataset, summary } = await readDataset(pathOf(files), options);
  return { ...viewOf(dataset), dataset, summary, notes: summary.notes.join('\n') };
}

/** Events are "source>target@time", and their labels "node@event=class". */
export async function readEvents(files: Files, options?: ReadOptions) {
  const view = await read(files, options);
  const { dataset, ids, edges } = view;
  if (dataset.kind !== 'events') throw new Error(`Read a ${dataset.kind} and not events:\n${view.notes}`);
  const { times, dated, eventFeatures, eventLabels: labels } = dataset;
  return {
    ...view,
    events: edges!.map((edge, i) => `${edge}@${formatTime(times[i]!, dated)}`),
    eventFeatures: eventFeatures && rowsOf(eventFeatures, times.length),
    labels:
      labels &&
      Array.from(
        labels.values,
        (value, i) => `${ids[labels.nodes[i]!]}@${labels.events[i]}=${labels.classes[value]}`,
      ),
  };
}

/** The message of the DataError that `action` must end in. */
export async function messageOf(action: Promise<unknown>): Promise<string> {
  const outcome = await action.then(
    () => 'no error',
    (error: unknown) => error,
  );
  expect(outcome).toBeInstanceOf(DataError);
  return (outcome as DataError).message;
}

export function refusal(files: Files, options?: ReadOptions): Promise<string> {
  return messageOf(readDataset(pathOf(files), options));
}

export const PAPERS: Files = {
  'paper.csv': lines('id,label,split', 6, (i) => `${i},${'ab'[i % 2]},${['train', 'val', 'test'][i >> 1]}`),
  'paper_features.npy': npy(range(6).map((i) => [i, 0.5])),
  'author.csv': 'id,age\n0,30\n1,40\n',
  'author_writes_paper.csv': 'src,dst,weight,label,pages\n1,5,0.5,last,3\n0,0,2,first,4\n',
  'paper_cites_paper.csv': 'src,dst\n0,1\n',
};

export const ELLIPTIC: Files = {
  'elliptic_txs_features.csv':
    '230425980,2,0.5,-1.5e-05\n5530458,1,1.5,2\n232022460,2,2.5,3\n232438397,1,3.5,4\n',
  'elliptic_txs_edgelist.csv': 'txId1,txId2\n232022460,230425980\n5530458,232438397\n',
  'elliptic_txs_classes.csv': 'txId,class\n5530458,2\n230425980,unknown\n232022460,1\n232438397,2\n',
};

export const SIGNAL = {
  edges: [
    [0, 1],
    [1, 1],
  ],
  node_ids: { PEST: 1, VAS: 0 },
  FX: [
    [0.5, 1],
    [2, 3],
    [4, 5],
  ],
};

export const MENTIONS = {
  10: {
    index: 10,
    edges: [],
    weights: [],
    X: [
      [5, 6],
      [7, 8],
    ],
    y: [3, 4],
  },
  2: {
    index: 2,
    edges: [[1, 0]],
    weights: [6],
    X: [
      [1, 2],
      [3, 4],
    ],
    y: [1, 2],
  },
  time_periods: 2,
  node_ids: { a: 0, b: 1 },
};
