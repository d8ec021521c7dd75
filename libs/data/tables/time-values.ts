/** Turns a column of numbers or dates into 64-bit times, and never lets two different times become one. */
import {
  expandCompactDate,
  looksLikeDate,
  needsOrder,
  parseDate,
  secondsOf,
  type DateOrder,
} from '../dates.ts';
import { DataError, quote } from '../errors.ts';
import { stableOrder } from '../grouping.ts';
import type { CheckedOptions } from '../options.ts';
import type { TimeColumns } from './event-columns.ts';
import { detectDecimalMark, parseNumber } from './feature-columns.ts';
import { valuesOf, wholeNumbersOf } from './roles.ts';
import { titleOf, type Column, type Table } from './table.ts';

export interface Times {
  /** In the table's order. */
  values: Float64Array;
  dated: boolean;
  /** Present if the dates needed one. */
  dateOrder?: DateOrder;
}

/** As a spreadsheet shows a long number. */
const SHORTENED = /^\d([.,]\d{1,5})?e\+(09|1\d)$/i;
/** A 64-bit number keeps any 15 digits. */
const SAFE_DIGITS = 15;

/** `exactOf` gives what tells two texts apart that have the same value: equal results mean equal times. */
function refuseMerged(
  table: Table,
  texts: readonly string[],
  values: Float64Array,
  exactOf: (text: string) => string,
): void {
  const order = stableOrder(values);
  for (let i = 1; i < values.length; i++) {
    const [a, b] = order ? [order[i - 1]!, order[i]!] : [i - 1, i];
    if (values[a] !== values[b] || texts[a] === texts[b] || exactOf(texts[a]!) === exactOf(texts[b]!))
      continue;
    throw new DataError(
      `${table.place(b)}: the times ${quote(texts[a]!)} and ${quote(texts[b]!)} differ by less than a 64-bit number ` +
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
  const texts = column.texts();
  const mark = options.decimal ?? detectDecimalMark(table, [column]);
  const values = Float64Array.from(texts, (text) => (/\d/.test(text) ? parseNumber(text, mark) : NaN));
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) {
    const expected =
      bad === 0 ? 'a number, or a date such as 2024-01-31 14:30' : 'a number as the first one is';
    throw badTime(table, column, bad, texts[bad]!, expected);
  }
  if (texts.length > 1 && texts.every((text) => SHORTENED.test(text))) {
    throw new DataError(
      `${table.place(0)}: the time ${quote(texts[0]!)} in ${titleOf(column)} has lost digits, as in a spreadsheet. ` +
        `Export the times with all their digits.`,
    );
  }
  if (texts.some((text) => text.length > SAFE_DIGITS)) refuseMerged(table, texts, values, significantDigits);
  return values;
}

/** The first date that fits only one order settles it for the column. Undefined if no date depends on it. */
function detectDateOrder(
  table: Table,
  texts: readonly string[],
  fallback: DateOrder | undefined,
): DateOrder | undefined {
  let doubtful: number | undefined;
  for (const [row, text] of texts.entries()) {
    if (text === texts[row - 1] || /^\d{4}/.test(text) || !needsOrder(text)) continue;
    const [dayFirst, monthFirst] = [parseDate(text, 'day-first'), parseDate(text, 'month-first')];
    if (!dayFirst !== !monthFirst) return dayFirst ? 'day-first' : 'month-first';
    if (dayFirst?.seconds !== monthFirst?.seconds) doubtful ??= row;
  }
  if (doubtful === undefined) return undefined;
  if (fallback) return fallback;
  throw new DataError(
    `${table.place(doubtful)}: ${quote(texts[doubtful]!)} may have the day or the month first, and no other date ` +
      `settles it. Pass --date-order day-first or --date-order month-first.`,
  );
}

/** The cells as dates, or undefined if they are numbers. */
function dateTexts({ time, clock }: TimeColumns): readonly string[] | undefined {
  if (/date|day/i.test(time.name) && expandCompactDate(time.firstText))
    return valuesOf(time).map((text) => expandCompactDate(text) ?? text);
  if (!looksLikeDate(time.firstText)) return undefined;
  const clocks = clock?.texts();
  return clocks ? time.texts().map((day, row) => `${day} ${clocks[row]}`) : time.texts();
}

/** `usualOrder` is that of another file of the dataset, for dates that do not settle their own. */
export function readTimes(
  table: Table,
  columns: TimeColumns,
  options: CheckedOptions,
  usualOrder?: DateOrder,
): Times {
  const texts = dateTexts(columns);
  if (!texts) return { values: readNumbers(table, columns.time, options), dated: false };
  const dateOrder = options.dateOrder ?? detectDateOrder(table, texts, usualOrder);
  const order = dateOrder ?? 'day-first';
  const values = new Float64Array(texts.length);
  let hasFractions = false;
  texts.forEach((text, row) => {
    if (text === texts[row - 1]) {
      values[row] = values[row - 1]!;
      return;
    }
    const instant = parseDate(text, order);
    if (!instant) {
      const expected =
        dateOrder && needsOrder(text) ? `a ${dateOrder} date (see --date-order)` : 'a valid date';
      throw badTime(table, columns.time, row, text, expected);
    }
    hasFractions ||= instant.fraction !== '';
    values[row] = secondsOf(instant);
  });
  if (hasFractions) refuseMerged(table, texts, values, (text) => parseDate(text, order)!.fraction);
  return { values, dated: true, ...(needsOrder(texts[0]!) && dateOrder && { dateOrder }) };
}
