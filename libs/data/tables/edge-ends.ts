/** Finds the two columns of a table that hold the ends of its edges. */
import { wholeDigits } from '../cells.ts';
import { DataError } from '../errors.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { holdsNumbers } from './feature-columns.ts';
import { suggestsRole } from './names.ts';
import { columnsFor, countsFromZero, holdsTimes, namedColumn, soleColumn, wholeNumbersOf } from './roles.ts';
import { titleOf, WIDEST_UNNAMED_EDGES, type Column, type Table } from './table.ts';

export const EDGE_OPTIONS = ['sourceColumn', 'targetColumn'] as const satisfies OptionName[];

export type Ends = [source: Column, target: Column];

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

function shareIds(a: Column, b: Column): boolean {
  const ids = new Set(a.texts());
  return b.texts().some((id) => ids.has(id));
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
export function endsByPosition(table: Table, options: CheckedOptions): Ends | undefined {
  const columns = table.columns.filter(
    ({ name }) => !table.hasHeader || (name !== '' && !suggestsRole(name, 'index')),
  );
  const [first, second, third] = columns;
  if (!first || !second || !couldHoldIds(first) || !couldHoldIds(second)) return undefined;
  if (options.sourceColumn !== undefined || options.targetColumn !== undefined) return undefined;
  const isExtra = ({ name }: Column): boolean => /weight|time|rating|type|date/i.test(name);
  if (table.hasHeader ? !columns.slice(2).every(isExtra) : columns.length > WIDEST_UNNAMED_EDGES)
    return undefined;
  if (!table.hasHeader && third && hasOtherOrder(table, [first, second], third)) return undefined;
  const isReversed = suggestsRole(first.name, 'target') || suggestsRole(second.name, 'source');
  return isReversed ? [second, first] : [first, second];
}
