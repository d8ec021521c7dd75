/** Elliptic's layout: each node lives at one time step, and an edge joins two nodes of the same step. */
import type { Labels, Snapshot } from '../dataset.ts';
import { selectEdges, selectLabels } from '../edges.ts';
import { counted, DataError, quote } from '../errors.ts';
import { selectRows } from '../features.ts';
import { groupBy } from '../grouping.ts';
import { rowId } from '../ids.ts';
import { labelsFromTexts } from '../labels.ts';
import type { CheckedOptions } from '../options.ts';
import { isTable, wordsOf, type Source, type SourceFile } from '../source.ts';
import { EDGE_ATTRIBUTE_OPTIONS } from '../tables/edge-attributes.ts';
import { EDGE_OPTIONS } from '../tables/edge-ends.ts';
import { readEdges } from '../tables/edges.ts';
import { featuresFromColumns, parseNumber } from '../tables/feature-columns.ts';
import { lookUpIds, uniqueIds, type KnownIds } from '../tables/id-columns.ts';
import { plainName } from '../tables/names.ts';
import { columnsFor, FreeColumns, listColumns, NONE, noteUnused, valuesOf } from '../tables/roles.ts';
import { guessFeatures } from '../tables/rows.ts';
import { titleOf, type Column, type Table } from '../tables/table.ts';
import { TEXT_OPTIONS, type Reader } from './reader.ts';

type Nodes = KnownIds & { name: string };

interface Parts {
  nodes: SourceFile;
  edges: SourceFile;
  classes: SourceFile | undefined;
}

const UNLABELLED = ['unknown', 'Unknown', 'UNKNOWN', 'NA', 'NaN', 'null', '?'];

/** pandas writes its row numbers first, under an empty name. */
const columnsOf = ({ columns, hasHeader }: Table): Column[] =>
  columns.filter(({ name }) => !hasHeader || name !== '');

async function findParts({ files, options }: Source): Promise<Parts | undefined> {
  if (options.timeColumn === NONE || options.edgesFile !== undefined) return undefined;
  const named = (word: RegExp): SourceFile | undefined => {
    const found = files.filter((file) => isTable(file) && wordsOf(file).some((each) => word.test(each)));
    return found.length === 1 ? found[0] : undefined;
  };
  const [nodes, edges, classes] = [
    named(/^features$/),
    named(/^(edges|edgelist)$/),
    named(/^(classes|labels)$/),
  ];
  if (!nodes || !edges || nodes === edges) return undefined;
  const isMarked =
    wordsOf(nodes).includes('txs') ||
    (await edges.table()).columns.some(({ name }) => plainName(name) === 'txid1') ||
    plainName(columnsOf(await nodes.table())[1]?.name ?? '') === 'timestep';
  return isMarked ? { nodes, edges, classes } : undefined;
}

/** The distinct steps in order, and each node's position among them. */
function readSteps(table: Table, column: Column): { times: number[]; stepOf: Int32Array } {
  const steps = Array.from(
    column.numbers ?? column.texts().map((cell) => parseNumber(cell.replace(/,0+$/, ''), 'point')),
  );
  const bad = steps.findIndex((step) => !Number.isSafeInteger(step));
  if (bad >= 0) {
    throw new DataError(
      `${table.place(bad)}: the time step ${quote(valuesOf(column)[bad]!)} in ${titleOf(column)} is not a whole number. ` +
        `Mend it, or pass --time-column none for a static graph.`,
    );
  }
  const times = [...new Set(steps)].sort((a, b) => a - b);
  const positions = new Map(times.map((time, position) => [time, position]));
  return { times, stepOf: Int32Array.from(steps, (step) => positions.get(step)!) };
}

/** A node that the table leaves out has no label. */
function readClasses(
  table: Table,
  nodes: Nodes,
  options: CheckedOptions,
  notes: string[],
): Labels | undefined {
  const [named] = new FreeColumns(table, options).given('labelColumn') ?? columnsFor(table.columns, 'label');
  const [id, second] = columnsOf(table).filter((each) => each !== named);
  const column = named ?? second;
  if (!id || !column)
    throw new DataError(
      `${table.name} has only ${listColumns(table.columns)}. Give it an id and a class in each row.`,
    );
  notes.push(...table.notes, `Read ${table.name}: ids from ${titleOf(id)}; labels from ${titleOf(column)}.`);
  noteUnused(table, [id, column], notes);
  const ids = uniqueIds(table, id, options);
  const context = {
    name: `${table.name}, ${titleOf(column)}`,
    place: table.place,
    unlabelled: options.unlabelled ?? UNLABELLED,
    notes,
  };
  const listed = labelsFromTexts(valuesOf(column), context);
  const values = new Int32Array(nodes.rowCount).fill(-1);
  lookUpIds(id, nodes, options).forEach((node, row) => {
    if (node < 0)
      throw new DataError(
        `${table.place(row)}: ${quote(rowId(ids, row))} is not a node of ${nodes.name}. Add the node, or remove the row.`,
      );
    values[node] = listed?.values[row] ?? -1;
  });
  if (table.rowCount < nodes.rowCount)
    notes.push(
      `Not in ${table.name}, and so without a label: ${counted(nodes.rowCount - table.rowCount, 'node')}.`,
    );
  return listed && { classes: listed.classes, values };
}

export const steppedNodes: Reader = {
  form: "Elliptic's three tables of features, edges and classes",
  async read(source) {
    const parts = await findParts(source);
    if (!parts) return undefined;
    const { options } = source;
    const table = await parts.nodes.table();
    const [id, step] = columnsOf(table);
    const free = new FreeColumns(table, options);
    free.take([id, step]);
    free.given('ignoreColumns');
    const columns = free.given('featureColumns') ?? guessFeatures(table, free.columns);
    if (!id || !step || table.rowCount === 0)
      throw new DataError(
        `${table.name} has no rows of an id, a time step and features. Check that it was saved whole.`,
      );
    const notes = [
      ...table.notes,
      `Read ${table.name}: ids from ${titleOf(id)}; time steps from ${titleOf(step)}; ${counted(columns.length, 'column')} of features.`,
    ];
    noteUnused(table, [id, step, ...columns], notes);
    const nodes = { name: table.name, rowCount: table.rowCount, ids: uniqueIds(table, id, options) };
    const { times, stepOf } = readSteps(table, step);
    const features = columns.length > 0 ? featuresFromColumns(table, columns, options) : undefined;
    const labels =
      parts.classes && options.labelColumn !== NONE
        ? readClasses(await parts.classes.table(), nodes, options, notes)
        : undefined;

    const edgeTable = await parts.edges.table();
    const edges = readEdges(edgeTable, nodes, { ...options, timeColumn: NONE }, notes);
    const edgeSteps = edges.sources.map((node) => stepOf[node]!);
    const crossing = edges.targets.findIndex((node, edge) => stepOf[node] !== edgeSteps[edge]);
    if (crossing >= 0) {
      throw new DataError(
        `${edgeTable.place(crossing)}: the edge joins the time steps ${times[edgeSteps[crossing]!]} and ` +
          `${times[stepOf[edges.targets[crossing]!]!]}, so it is in no snapshot. Remove it, or pass --time-column none for a static graph.`,
      );
    }
    const [nodeGroups, edgeGroups] = [groupBy(stepOf, times.length), groupBy(edgeSteps, times.length)];
    const snapshots = times.map((time, i): Snapshot => {
      const present = nodeGroups.items.subarray(nodeGroups.offsets[i], nodeGroups.offsets[i + 1]);
      return {
        time,
        ...selectEdges(edges, edgeGroups.items.subarray(edgeGroups.offsets[i], edgeGroups.offsets[i + 1])),
        nodes: present,
        ...(features && { features: selectRows(features, present) }),
        ...(labels && { labels: selectLabels(labels, present) }),
      };
    });
    return {
      dataset: { kind: 'snapshots', rowCount: nodes.rowCount, ids: nodes.ids, splits: [], snapshots },
      files: Object.values(parts).filter(Boolean),
      options: [
        ...TEXT_OPTIONS,
        ...EDGE_OPTIONS,
        ...EDGE_ATTRIBUTE_OPTIONS,
        'labelColumn',
        'featureColumns',
        'ignoreColumns',
      ],
      notes,
    };
  },
};
