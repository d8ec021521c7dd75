/** The Open Graph Benchmark's download: raw/ has tables of numbers without headers, and split/ has lists of nodes. */
import type { Edges, EdgeType, NodeType, Rows } from '../dataset.ts';
import { counted, DataError, listOf, printable } from '../errors.ts';
import { heteroDataset } from '../hetero.ts';
import { labelsFromTexts } from '../labels.ts';
import { checkLimit } from '../limits.ts';
import type { Source, TreeFile } from '../source.ts';
import { PARTS, splitFromParts } from '../splits.ts';
import { readDelimited } from '../tables/delimited.ts';
import { featuresFromColumns } from '../tables/feature-columns.ts';
import { indicesIn, valuesIn } from '../tables/plain-numbers.ts';
import { valuesOf } from '../tables/roles.ts';
import type { Table } from '../tables/table.ts';
import type { Reader } from './reader.ts';

const MARK = /^(num-node-list|num-node-dict)\.csv/;
const RELATION = /^relations\/([^/]+)___([^/]+)___([^/]+)\/edge$/;
const PART_FILES = { train: 'train', val: 'valid', test: 'test' };

class Download {
  readonly notes: string[] = [];
  readonly used: TreeFile[] = [];
  /** By path, without raw/ and without suffixes. */
  readonly files: Map<string, TreeFile>;

  constructor(readonly source: Source) {
    const tables = source
      .tree()
      .filter(({ path }) => /\.csv(\.gz)?$/.test(path) && !path.startsWith('mapping/'));
    this.files = new Map(tables.map((file) => [file.path.replace(/^raw\/|\.csv(\.gz)?$/g, ''), file]));
  }

  async table(key: string, header: 'yes' | 'no' = 'no'): Promise<Table | undefined> {
    const file = this.files.get(key);
    if (!file) return undefined;
    this.used.push(file);
    return readDelimited(file.open(), { header, delimiter: 'comma' });
  }

  async #withRows(key: string, rowCount: number, noun = 'node'): Promise<Table | undefined> {
    const table = await this.table(key);
    if (!table || table.rowCount === rowCount) return table;
    throw new DataError(
      `${table.name} has ${counted(table.rowCount, 'row')} for ${counted(rowCount, noun)}. Download it again.`,
    );
  }

  async #splits(folder: string, rowCount: number): Promise<Uint8Array[]> {
    const ending = `/${folder}train`;
    const splits = [];
    for (const key of [...this.files.keys()].filter(
      (each) => each.startsWith('split/') && each.endsWith(ending),
    )) {
      const parts = [];
      for (const part of PARTS) {
        const table = await this.table(key.replace(/train$/, PART_FILES[part]));
        if (table) parts.push([part, indicesIn(table, 0, rowCount)] as const);
      }
      splits.push(
        splitFromParts(rowCount, parts, (row) => `In ${printable(key.replace(/train$/, ''))}, node ${row}`),
      );
    }
    return splits;
  }

  async nodes(rowCount: number, type?: string): Promise<Rows> {
    checkLimit('rows', rowCount, this.source.name);
    const keyOf = (role: string): string => (type ? `${role}/${type}/${role}` : role);
    const values = await this.#withRows(keyOf('node-feat'), rowCount);
    const features = values && featuresFromColumns(values, values.columns, { decimal: 'point' });
    const tasks = await this.#withRows(keyOf('node-label'), rowCount);
    const [column, ...others] = tasks?.columns ?? [];
    if (others.length > 0)
      this.notes.push(`The labels are the first of the ${others.length + 1} tasks in ${tasks!.name}.`);
    const { unlabelled } = this.source.options;
    const labels =
      column &&
      labelsFromTexts(valuesOf(column), {
        name: tasks!.name,
        place: tasks!.place,
        unlabelled,
        notes: this.notes,
      });
    const splits = await this.#splits(type ? `${type}/` : '', rowCount);
    return { rowCount, ids: 'row-numbers', ...(features && { features }), ...(labels && { labels }), splits };
  }

  async edges(key: string, sourceCount: number, targetCount: number): Promise<Edges> {
    const table = await this.table(key);
    if (!table)
      throw new DataError(`${this.source.name} lacks raw/${printable(key)}.csv.gz. Download it again.`);
    const stated = await this.table(key.replace(/edge$/, 'num-edge-list'));
    const count = stated ? valuesIn(stated, 0)[0]! : table.rowCount;
    if (count !== table.rowCount)
      throw new DataError(
        `${table.name} has ${counted(table.rowCount, 'edge')}, but ${stated!.name} says ${count}. Download it again.`,
      );
    const weights = await this.#withRows(`${key}_weight`, count, 'edge');
    return {
      sources: indicesIn(table, 0, sourceCount),
      targets: indicesIn(table, 1, targetCount),
      ...(weights && { weights: Float32Array.from(valuesIn(weights, 0)) }),
    };
  }
}

function countsIn(table: Table): number[] {
  if (table.rowCount === 1)
    return table.columns.map((_, position) => indicesIn(table, position, 2 ** 31)[0]!);
  throw new DataError(
    `${table.name} lists ${counted(table.rowCount, 'graph')}, and a dataset is one. Use one of OGB's sets for nodes or links.`,
  );
}

async function readTypes(download: Download, counts: Table): Promise<ReturnType<typeof heteroDataset>> {
  const nodeTypes: NodeType[] = [];
  for (const [position, count] of countsIn(counts).entries()) {
    const { name } = counts.columns[position]!;
    nodeTypes.push({ name, ...(await download.nodes(count, name)) });
  }
  const countOf = (type: string): number => nodeTypes.find(({ name }) => name === type)?.rowCount ?? 0;
  const edgeTypes: EdgeType[] = [];
  for (const key of download.files.keys()) {
    const [, source, name, target] = RELATION.exec(key) ?? [];
    if (source && name && target)
      edgeTypes.push({
        source,
        name,
        target,
        ...(await download.edges(key, countOf(source), countOf(target))),
      });
  }
  return heteroDataset(nodeTypes, edgeTypes);
}

export const ogb: Reader = {
  form: "the Open Graph Benchmark's raw folder",
  async read(source) {
    if (!source.subfolders.includes('raw/') && !source.files.some(({ name }) => MARK.test(name)))
      return undefined;
    const download = new Download(source);
    const [byType, list] = [
      await download.table('num-node-dict', 'yes'),
      await download.table('num-node-list'),
    ];
    if (!byType && !list) return undefined;
    const rows = byType ? undefined : await download.nodes(countsIn(list!)[0]!);
    const dataset = rows
      ? ({ kind: 'graph', ...rows, ...(await download.edges('edge', rows.rowCount, rows.rowCount)) } as const)
      : await readTypes(download, byType!);
    const { used, notes } = download;
    const unused = [...download.files.values()].filter((file) => !used.includes(file));
    notes.unshift(`Read ${listOf(used.map(({ name }) => name))} in the Open Graph Benchmark's layout.`);
    if (unused.length > 0) notes.push(`Not used: ${listOf(unused.map(({ name }) => name))}.`);
    return { dataset, files: used, options: ['unlabelled'], notes };
  },
};
