/** Finds the two columns of a table that hold the ends of its edges. */
import { wholeDigits } from '../cells.ts';
import { DataError } from '../errors.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { sampleOf } from './cell-texts.ts';
import { holdsNumbers } from './feature-columns.ts';
import { suggestsRole } from './names.ts';
import { columnsFor, countsFromZero, holdsTimes, namedColumn, soleColumn, wholeNumbersOf } from './roles.ts';
import { titleOf, WIDEST_UNNAMED_EDGES, type Column, type Table } from './table.ts';

export const EDGE_OPTIONS = ['sourceColumn', 'targetColumn'] as const satisfies OptionName[];

export type Ends = [source: Column, target: Column];

/** A shorter column of 0, 1, 2, ... may well be the sources of a path. */
const SHORTEST_INDEX = 10;
const MOST_COMPARED = 12;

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
  const cells = sampleOf(column);
  return (
    cells.filter((cell) => /^-?\d*[.,]\d+$/.test(cell) && wholeDigits(cell) === undefined).length <
    cells.length / 2
  );
}

function shareIds(a: Column, b: Column): boolean {
  const ids = new Set(sampleOf(a));
  return sampleOf(b).some((id) => id !== '' && ids.has(id));
}

/** The only two columns of names that have some in common, as payers and payees do. */
function sharingNames(columns: readonly Column[]): Ends | undefined {
  const names = columns.filter((column) => !column.lists && !holdsNumbers(column) && !holdsTimes(column));
  if (names.length > MOST_COMPARED) return undefined;
  const varied = names.filter((column) => new Set(sampleOf(column)).size > 2);
  const pairs = varied.flatMap((a, i) =>
    varied
      .slice(i + 1)
      .filter((b) => shareIds(a, b))
      .map((b): Ends => [a, b]),
  );
  return pairs.length === 1 ? pairs[0] : undefined;
}

/** Whether a table without a header seems to be something else than source, target and extras. */
function hasOtherOrder({ columns, rowCount }: Table, [first, second]: Ends, third: Column): boolean {
  const isAdjacencyMatrix =
    rowCount === columns.length && columns.every(({ numbers }) => numbers?.every((n) => n === 0 || n === 1));
  if (isAdjacencyMatrix || (holdsTimes(first) && !holdsTimes(second) && !holdsTimes(third))) return true;
  if (first.numbers && second.numbers && !third.numbers) return false;
  if (holdsNumbers(third)) return rowCount >= SHORTEST_INDEX && countsFromZero(first) && couldHoldIds(third);
  // As in "ada knows bob".
  return !shareIds(first, second) && (shareIds(first, third) || shareIds(second, third));
}

/** The first two columns, where nothing speaks against them. */
function firstTwo(table: Table): Ends | undefined {
  const columns = table.columns.filter(
    ({ name }) => !table.hasHeader || (name !== '' && !suggestsRole(name, 'index')),
  );
  const [first, second, third] = columns;
  if (!first || !second || !couldHoldIds(first) || !couldHoldIds(second)) return undefined;
  const isExtra = ({ name }: Column): boolean => /weight|time|rating|type|date/i.test(name);
  if (table.hasHeader ? !columns.slice(2).every(isExtra) : columns.length > WIDEST_UNNAMED_EDGES)
    return undefined;
  if (!table.hasHeader && third && hasOtherOrder(table, [first, second], third)) return undefined;
  const isReversed = suggestsRole(first.name, 'target') || suggestsRole(second.name, 'source');
  return isReversed ? [second, first] : [first, second];
}

/** For a table whose header does not name the ends. */
export function endsByPosition(table: Table, options: CheckedOptions): Ends | undefined {
  if (options.sourceColumn !== undefined || options.targetColumn !== undefined) return undefined;
  return firstTwo(table) ?? sharingNames(table.columns);
}
