/** Finds the columns that options name, or that their own names suggest. */
import { looksLikeDate } from '../dates.ts';
import { DataError, listOf, quote } from '../errors.ts';
import { flagOf, type CheckedOptions, type OptionName } from '../options.ts';
import { firstRowWhere, lengthOf, textAt } from './cell-texts.ts';
import { plainName, suggestsRole, type Role } from './names.ts';
import { titleOf, type Column, type Table } from './table.ts';

export const NONE = 'none';

const EARLIEST_UNIX_TIME = 631_152_000;

export function listColumns(columns: readonly Column[]): string {
  return listOf(columns.map(titleOf));
}

/** A column by its name or, failing that, by its number from 1. */
export function findColumn({ columns }: Table, wanted: string): Column | undefined {
  return (
    columns.find(({ name }) => name === wanted) ??
    columns.find(({ name }) => name !== '' && plainName(name) === plainName(wanted)) ??
    columns.find(({ position }) => String(position + 1) === wanted)
  );
}

export function namedColumn(table: Table, wanted: string, option: OptionName): Column {
  const column = findColumn(table, wanted);
  if (column) return column;
  throw new DataError(
    `${flagOf(option)} is ${quote(wanted)}, but ${table.name} has ${listColumns(table.columns)}. ` +
      `Give a column's name, or its number from 1.`,
  );
}

/** The columns of a table that have no role yet. */
export class FreeColumns {
  readonly #table: Table;
  readonly #options: CheckedOptions;
  readonly #free: Set<Column>;

  constructor(table: Table, options: CheckedOptions) {
    this.#table = table;
    this.#options = options;
    this.#free = new Set(table.columns);
  }

  get columns(): Column[] {
    return [...this.#free];
  }

  take(columns: readonly (Column | undefined)[]): Column[] {
    const taken = columns.filter((column) => column !== undefined);
    for (const column of taken) this.#free.delete(column);
    return taken;
  }

  /** Takes the columns that the option names. Undefined if it was not given. */
  given(option: Extract<OptionName, `${string}Column${'' | 's'}`>): Column[] | undefined {
    const wanted = this.#options[option];
    if (wanted === undefined) return undefined;
    return this.take(
      [wanted].flat().map((name) => (name === NONE ? undefined : namedColumn(this.#table, name, option))),
    );
  }
}

export function columnsFor(columns: readonly Column[], role: Role): Column[] {
  return columns.filter(({ name }) => suggestsRole(name, role));
}

export function soleColumn(
  table: Table,
  candidates: readonly Column[],
  option: OptionName,
): Column | undefined {
  if (candidates.length < 2) return candidates[0];
  throw new DataError(
    `${table.name} has several columns that could serve: ${listColumns(candidates)}. Choose one with ${flagOf(option)}.`,
  );
}

/** Also asks about the encoding, if a used column depends on an unsure guess. */
export function noteUnused(table: Table, used: readonly (Column | undefined)[], notes: string[]): void {
  const usedColumns = new Set(used);
  const doubt = used.find((column) => column?.doubt)?.doubt;
  if (doubt) throw doubt;
  const unused = table.columns.filter((column) => !usedColumns.has(column));
  if (unused.length > 0) notes.push(`Not used in ${table.name}: ${listColumns(unused)}.`);
  const types = columnsFor(unused, 'type').filter(
    (column) => firstRowWhere(column, (text) => text !== column.firstText) >= 0,
  );
  if (types.length > 0)
    notes.push(
      `The types in ${table.name}, ${listColumns(types)}, are not kept: all its rows are of one kind.`,
    );
}

/** The cells as text, without parsing the file again if they are numbers. */
export function valuesOf(column: Column): readonly string[] {
  return column.numbers ? Array.from(column.numbers, String) : column.texts();
}

export function wholeNumbersOf({ numbers }: Column): Int32Array | Float64Array | undefined {
  return numbers instanceof Int32Array || numbers?.every(Number.isInteger) ? numbers : undefined;
}

/** Whether the cells are dates, or as large as Unix times since 1990. A bad cell is left to be reported. */
export function holdsDatesOrUnixTimes(column: Column): boolean {
  if (column.numbers)
    return column.numbers.length > 0 && column.numbers.every((number) => number >= EARLIEST_UNIX_TIME);
  if (looksLikeDate(column.firstText)) return true;
  const valueOf = (cell: string): number =>
    /^\d[\d.,e+]*$/i.test(cell) ? Number(cell.replace(',', '.')) : NaN;
  return (
    valueOf(column.firstText) >= EARLIEST_UNIX_TIME &&
    firstRowWhere(column, (cell) => valueOf(cell) < EARLIEST_UNIX_TIME) < 0
  );
}

export function holdsTimes(column: Column): boolean {
  return suggestsRole(column.name, 'time') || holdsDatesOrUnixTimes(column);
}

export function countsFromZero(column: Column): boolean {
  if (column.numbers) return column.numbers.every((number, row) => number === row);
  for (let row = 0, rows = lengthOf(column); row < rows; row++)
    if (textAt(column, row) !== String(row)) return false;
  return true;
}
