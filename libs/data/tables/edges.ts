/** Reads a table with one row per edge. */
import { wholeDigits } from '../cells.ts';
import type { GraphDataset } from '../dataset.ts';
import { counted, DataError, quote } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { holdsNumbers } from './feature-columns.ts';
import { collectIds, lookUpIds, type KnownIds } from './id-columns.ts';
import { suggestsRole } from './names.ts';
import {
  columnsFor,
  countsFromZero,
  listColumns,
  namedColumn,
  noteUnused,
  soleColumn,
  valuesOf,
  wholeNumbersOf,
} from './roles.ts';
import { titleOf, type Column, type Table } from './table.ts';

export const EDGE_OPTIONS = ['sourceColumn', 'targetColumn'] as const satisfies OptionName[];

type Ends = [source: Column, target: Column];
type Edges = Pick<GraphDataset, 'sources' | 'targets'>;

/** Source, target, weight and time. A wider table without a header is more likely features. */
const WIDEST_UNNAMED = 4;
/** A shorter column of 0, 1, 2, ... may well be the sources of a path. */
const SHORTEST_INDEX = 10;

/** The ends that options name, or that the header does. */
export function namedEnds(table: Table, options: CheckedOptions): Ends | undefined {
  const candidates = (role: 'source' | 'target'): Column[] => {
    const wanted = options[`${role}Column`];
    return wanted === undefined
      ? columnsFor(table.columns, role)
      : [namedColumn(table, wanted, `${role}Column`)];
  };
  const [sources, targets] = [candidates('source'), candidates('target')];
  if (sources.length === 0 || targets.length === 0) return undefined;
  const ends: Ends = [
    soleColumn(table, sources, 'sourceColumn')!,
    soleColumn(table, targets, 'targetColumn')!,
  ];
  if (ends[0] !== ends[1]) return ends;
  throw new DataError(
    `${titleOf(ends[0])} cannot be both ends of the edges. Pass --source-column and --target-column.`,
  );
}

function couldHoldIds(column: Column): boolean {
  if (column.numbers) return wholeNumbersOf(column) !== undefined;
  if (column.lists) return false;
  const fractions = column
    .texts()
    .filter((cell) => /^-?\d*[.,]\d+$/.test(cell) && wholeDigits(cell) === undefined);
  return fractions.length < column.texts().length / 2;
}

/** The first two columns, where nothing speaks against them. */
export function endsByPosition(table: Table, options: CheckedOptions): Ends | undefined {
  const columns = table.columns.filter(
    ({ name }) => !table.hasHeader || (name !== '' && !suggestsRole(name, 'index')),
  );
  const [first, second, third] = columns;
  if (!first || !second || !couldHoldIds(first) || !couldHoldIds(second)) return undefined;
  if (options.sourceColumn !== undefined || options.targetColumn !== undefined) return undefined;
  const isExtra = ({ name }: Column): boolean => /weight|time|rating|type|date/i.test(name);
  if (table.hasHeader ? !columns.slice(2).every(isExtra) : columns.length > WIDEST_UNNAMED) return undefined;
  const startsWithIndex =
    !table.hasHeader &&
    third &&
    table.rowCount >= SHORTEST_INDEX &&
    countsFromZero(first) &&
    holdsNumbers(third) &&
    couldHoldIds(third);
  if (startsWithIndex) return undefined;
  const isReversed = suggestsRole(first.name, 'target') || suggestsRole(second.name, 'source');
  return isReversed ? [second, first] : [first, second];
}

function takeEnds(table: Table, options: CheckedOptions, notes: string[]): Ends {
  const ends = namedEnds(table, options) ?? endsByPosition(table, options);
  if (!ends) {
    throw new DataError(
      `${table.name} has ${listColumns(table.columns)}, and it is not clear which are the ends of edges. ` +
        `Pass --source-column and --target-column, each with a name or a number from 1.`,
    );
  }
  checkLimit('edges', table.rowCount, table.name);
  notes.push(...table.notes, `Read ${table.name}: edges from ${titleOf(ends[0])} to ${titleOf(ends[1])}.`);
  noteUnused(table, ends, notes);
  return ends;
}

/** Edges whose nodes are the ids that occur in them. */
export function readBareEdges(table: Table, options: CheckedOptions, notes: string[]): Edges & KnownIds {
  if (table.rowCount === 0)
    throw new DataError(`${table.name} has a header but no edges. Check that it was saved whole.`);
  const { ids, rowCount, rows } = collectIds(table, takeEnds(table, options, notes), options);
  return { ids, rowCount, sources: rows[0]!, targets: rows[1]! };
}

/** Edges between the nodes that the file `nodes.name` defines. */
export function readEdges(
  table: Table,
  nodes: KnownIds & { name: string },
  options: CheckedOptions,
  notes: string[],
): Edges {
  const ends = takeEnds(table, options, notes);
  const [sources, targets] = ends.map((column) => lookUpIds(column, nodes, options)) as [
    Int32Array,
    Int32Array,
  ];
  if (!sources.includes(-1) && !targets.includes(-1)) return { sources, targets };

  const isBad = (source: number, edge: number): boolean => source < 0 || targets[edge]! < 0;
  const edge = sources.findIndex(isBad);
  const column = ends[sources[edge]! < 0 ? 0 : 1];
  const known = nodes.ids === 'row-numbers' ? `, whose ids are 0 to ${nodes.rowCount - 1}` : '';
  throw new DataError(
    `${table.place(edge)}: ${quote(valuesOf(column)[edge]!)} in ${titleOf(column)} is not a node of ${nodes.name}${known} ` +
      `(${counted(sources.filter(isBad).length, 'such edge')} in all). Add the node, or remove the edge.`,
  );
}
