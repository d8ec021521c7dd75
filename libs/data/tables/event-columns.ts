/** Finds the columns that make a table one of events: two ends and a time. */
import { isTimeOfDay, looksLikeDate } from '../dates.ts';
import { DataError } from '../errors.ts';
import type { CheckedOptions } from '../options.ts';
import { endsByPosition, namedEnds, type Ends } from './edge-ends.ts';
import { PEERS, USERS_AND_ITEMS } from './id-spaces.ts';
import { isNamedLikeId, plainName, suggestsRole } from './names.ts';
import { columnsFor, holdsDatesOrUnixTimes, listColumns, namedColumn, NONE, soleColumn } from './roles.ts';
import type { Column, Table } from './table.ts';
import { holdsUnnamedTimes, startsWithUnixTimes } from './unnamed-times.ts';

/** A column of times or, with `clock`, of days beside the time of day. */
export interface TimeColumns {
  time: Column;
  clock?: Column;
}

export interface EventColumns extends TimeColumns {
  ends: Ends;
}

/** Without a time beside them, these names are as likely features of a table of examples. */
const END_NAMES = [USERS_AND_ITEMS, ...PEERS];
/** Times only if no column has a better claim. */
const PERIOD = /^(day|year|step|timestep)$/;
const QUANTITY = /weight|amount|value|size|bytes|count/i;

const named = (columns: readonly Column[], pattern: RegExp): Column[] =>
  columns.filter(({ name }) => pattern.test(plainName(name)));

function endsByName(table: Table, options: CheckedOptions): Ends | undefined {
  const ends = namedEnds(table, options);
  if (ends) return ends;
  if (options.sourceColumn !== undefined || options.targetColumn !== undefined) return undefined;
  for (const pair of END_NAMES) {
    const [sources, targets] = pair.map((pattern) => named(table.columns, pattern)) as [Column[], Column[]];
    if (sources.length > 0 && targets.length > 0)
      return [soleColumn(table, sources, 'sourceColumn')!, soleColumn(table, targets, 'targetColumn')!];
  }
  return undefined;
}

/** The columns among `free` with the best claim to be the time: by name, by content, or by order. */
export function timeCandidates(table: Table, free: readonly Column[]): Column[] {
  const scalars = free.filter((column) => !column.lists && !isTimeOfDay(column.firstText));
  const guesses = [
    () => columnsFor(scalars, 'time'),
    () =>
      scalars.filter(
        (column) =>
          !isNamedLikeId(column) &&
          !suggestsRole(column.name, 'id') &&
          !QUANTITY.test(column.name) &&
          holdsDatesOrUnixTimes(column),
      ),
    () => named(scalars, PERIOD),
    // Further to the right are features, of which one may well ascend.
    () =>
      table.hasHeader
        ? []
        : scalars.slice(0, 2).filter((column) => holdsUnnamedTimes(table, column, scalars.length === 1)),
  ];
  for (const guess of guesses) {
    const found = guess();
    if (found.length > 0) return found;
  }
  return [];
}

export function withClock(table: Table, time: Column): TimeColumns {
  const isDayAlone = looksLikeDate(time.firstText) && !time.firstText.includes(':');
  const clock = table.columns.find(
    ({ name, position, firstText }) =>
      isTimeOfDay(firstText) &&
      (table.hasHeader ? suggestsRole(name, 'time') : position === time.position + 1),
  );
  return { time, ...(isDayAlone && clock && { clock }) };
}

/** A table of examples may have a date, a feature called "source" and a label called "target". */
function couldBeExamples(table: Table, ends: Ends, options: CheckedOptions): boolean {
  if (options.timeColumn !== undefined || options.targetColumn !== undefined) return false;
  if (options.labelColumn !== undefined && options.labelColumn !== NONE)
    return ends.includes(namedColumn(table, options.labelColumn, 'labelColumn'));
  return (
    table.columns.length > 3 &&
    suggestsRole(ends[1].name, 'label') &&
    Math.abs(ends[1].position - ends[0].position) > 1
  );
}

function endsBesideTime(table: Table, time: Column | undefined, options: CheckedOptions): Ends | undefined {
  const hasRoles = (['id', 'label', 'category'] as const).some(
    (role) => columnsFor(table.columns, role).length > 0,
  );
  if (!time && (hasRoles || options.labelColumn !== undefined)) return undefined;
  const columns = table.columns.filter(
    (column) =>
      column !== time &&
      !(column.position === 0 && !time && startsWithUnixTimes(table)) &&
      !suggestsRole(column.name, 'time') &&
      !looksLikeDate(column.firstText) &&
      !isTimeOfDay(column.firstText),
  );
  return endsByPosition({ ...table, columns }, options);
}

/** Undefined if the table lists static edges, or no edges. */
export function findEventColumns(table: Table, options: CheckedOptions): EventColumns | undefined {
  if (options.timeColumn === NONE) return undefined;
  const given =
    options.timeColumn === undefined ? undefined : namedColumn(table, options.timeColumn, 'timeColumn');
  if (!given && table.columns.length < 3) return undefined;
  const ends = endsByName(table, options) ?? endsBesideTime(table, given, options);
  if (given && (!ends || ends.includes(given))) {
    throw new DataError(
      `${table.name} has ${listColumns(table.columns)}, and it is not clear which two beside the time are the ends ` +
        `of events. Pass --source-column and --target-column, each with a name or a number from 1.`,
    );
  }
  if (!ends || couldBeExamples(table, ends, options)) return undefined;
  const { weightColumn = NONE } = options;
  const weight = weightColumn === NONE ? undefined : namedColumn(table, weightColumn, 'weightColumn');
  const free = table.columns.filter((column) => !ends.includes(column) && column !== weight);
  const time = given ?? soleColumn(table, timeCandidates(table, free), 'timeColumn');
  return time && { ends, ...withClock(table, time) };
}
