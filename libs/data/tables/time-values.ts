/** Turns a column of numbers or dates into 64-bit times, and never lets two different times become one. */
import {
  expandCompactDate,
  looksLikeDate,
  needsOrder,
  parseDate,
  secondsOf,
  type DateOrder,
  type Instant,
} from '../dates.ts';
import { DataError, quote } from '../errors.ts';
import { stableOrder } from '../grouping.ts';
import type { CheckedOptions } from '../options.ts';
import { firstRowWhere, parseColumn, textAt } from './cell-texts.ts';
import type { TimeColumns } from './event-columns.ts';
import { detectDecimalMark, parseNumber } from './feature-columns.ts';
import { wholeNumbersOf } from './roles.ts';
import { once, titleOf, type Column, type Table } from './table.ts';

export interface Times {
  /** In the table's order. */
  values: Float64Array;
  dated: boolean;
  /** Present if the dates needed one. */
  dateOrder?: DateOrder;
}

type TextAt = (row: number) => string;

/** As a spreadsheet shows a long number. */
const SHORTENED = /^\d([.,]\d{1,5})?e\+(09|1\d)$/i;
/** A 64-bit number keeps any 15 digits. */
const SAFE_DIGITS = 15;
const YEAR_FIRST = /^\d{4}/;

/** `exactOf` gives what tells two texts apart that have the same value: equal results mean equal times. */
function refuseMerged(
  table: Table,
  text: TextAt,
  values: Float64Array,
  exactOf: (text: string) => string,
): void {
  const order = stableOrder(values);
  for (let i = 1; i < values.length; i++) {
    const a = order ? order[i - 1]! : i - 1;
    const b = order ? order[i]! : i;
    if (values[a] !== values[b] || text(a) === text(b) || exactOf(text(a)) === exactOf(text(b))) continue;
    throw new DataError(
      `${table.place(b)}: the times ${quote(text(a))} and ${quote(text(b))} differ by less than a 64-bit number ` +
        `can hold, and would become one. Round the times, or count them from the first one.`,
    );
  }
}

function significantDigits(text: string): string {
  const digits = text.replace(/e.*/i, '').replace(/\D/g, '');
  return digits.slice(
    Math.max(0, digits.search(/[1-9]/)),
    [...digits].findLastIndex((digit) => digit !== '0') + 1,
  );
}

function badTime(table: Table, column: Column, row: number, text: string, expected: string): DataError {
  return new DataError(
    `${table.place(row)}: the time ${quote(text)} in ${titleOf(column)} is not ${expected}. Mend or remove the row, ` +
      `choose other times with --time-column, or pass --time-column none for a static graph.`,
  );
}

function readNumbers(table: Table, column: Column, options: CheckedOptions): Float64Array {
  const whole = options.decimal === 'comma' || table.pointsMayGroup ? undefined : wholeNumbersOf(column);
  if (whole) return new Float64Array(whole);
  const mark = options.decimal ?? detectDecimalMark(table, [column]);
  const values =
    mark === 'point' && column.numbers
      ? new Float64Array(column.numbers)
      : parseColumn(column, (text) => (/\d/.test(text) ? parseNumber(text, mark) : NaN));
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) {
    const expected =
      bad === 0 ? 'a number, or a date such as 2024-01-31 14:30' : 'a number as the first one is';
    throw badTime(table, column, bad, textAt(column, bad), expected);
  }
  if (values.length > 1 && firstRowWhere(column, (text) => !SHORTENED.test(text)) < 0) {
    throw new DataError(
      `${table.place(0)}: the time ${quote(column.firstText)} in ${titleOf(column)} has lost digits, as in a spreadsheet. ` +
        `Export the times with all their digits.`,
    );
  }
  if (column.numbers || firstRowWhere(column, (text) => text.length > SAFE_DIGITS) >= 0)
    refuseMerged(table, (row) => textAt(column, row), values, significantDigits);
  return values;
}

/** The first date that fits only one order settles it for the column. Undefined if no date depends on it. */
function detectDateOrder(
  table: Table,
  dateAt: TextAt,
  fallback: DateOrder | undefined,
): DateOrder | undefined {
  let doubtful: number | undefined;
  for (let row = 0, text = ''; row < table.rowCount; row++) {
    const previous = text;
    text = dateAt(row);
    if (text === previous || YEAR_FIRST.test(text) || !needsOrder(text)) continue;
    const [dayFirst, monthFirst] = [parseDate(text, 'day-first'), parseDate(text, 'month-first')];
    if (!dayFirst !== !monthFirst) return dayFirst ? 'day-first' : 'month-first';
    if (dayFirst?.seconds !== monthFirst?.seconds) doubtful ??= row;
  }
  if (doubtful === undefined) return undefined;
  if (fallback) return fallback;
  throw new DataError(
    `${table.place(doubtful)}: ${quote(dateAt(doubtful))} may have the day or the month first, and no other date ` +
      `settles it. Pass --date-order day-first or --date-order month-first.`,
  );
}

/** The cells as dates, or undefined if they are numbers. */
function dateTexts({ time, clock }: TimeColumns): TextAt | undefined {
  if (/date|day/i.test(time.name) && expandCompactDate(time.firstText)) {
    const written = (row: number): string => String(time.numbers?.[row] ?? textAt(time, row));
    return (row) => expandCompactDate(written(row)) ?? written(row);
  }
  if (!looksLikeDate(time.firstText)) return undefined;
  return (row) => (clock ? `${textAt(time, row)} ${textAt(clock, row)}` : textAt(time, row));
}

/** `usualOrder` is that of another file of the dataset, for dates that do not settle their own. */
export function readTimes(
  table: Table,
  columns: TimeColumns,
  options: CheckedOptions,
  usualOrder?: DateOrder,
): Times {
  const dateAt = dateTexts(columns);
  if (!dateAt) return { values: readNumbers(table, columns.time, options), dated: false };
  const settledOrder = once(() => options.dateOrder ?? detectDateOrder(table, dateAt, usualOrder));
  const parse = (text: string): Instant | undefined =>
    parseDate(text, (!YEAR_FIRST.test(text) && settledOrder()) || 'day-first');
  const values = new Float64Array(table.rowCount);
  let hasFractions = false;
  for (let row = 0, previous; row < values.length; row++) {
    const text = dateAt(row);
    if (text === previous) {
      values[row] = values[row - 1]!;
      continue;
    }
    const instant = parse((previous = text));
    if (!instant) {
      const order = needsOrder(text) && settledOrder();
      throw badTime(
        table,
        columns.time,
        row,
        text,
        order ? `a ${order} date (see --date-order)` : 'a valid date',
      );
    }
    hasFractions ||= instant.fraction !== '';
    values[row] = secondsOf(instant);
  }
  if (hasFractions) refuseMerged(table, dateAt, values, (text) => parse(text)!.fraction);
  const dateOrder = needsOrder(dateAt(0)) && settledOrder();
  return { values, dated: true, ...(dateOrder && { dateOrder }) };
}
