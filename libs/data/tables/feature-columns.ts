/** Features from a table's columns of numbers, or from one column of lists. */
import { isMissing, isNumber } from '../cells.ts';
import type { Features } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { featuresFromArray, notFinite } from '../features.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { firstRowWhere, parseColumn, sampleOf, textAt } from './cell-texts.ts';
import { titleOf, type Column, type Table } from './table.ts';

type DecimalMark = NonNullable<CheckedOptions['decimal']>;

const BOOLEANS = new Map([
  ['true', 1],
  ['false', 0],
]);
const GROUPED = {
  point: /^[+-]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d+)?$/,
  comma: /^[+-]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d+)?$/,
};

const CURRENCY = /(?<=^-?)\p{Sc}\s?(?=-?\d)|(?<=\d)\s?\p{Sc}$/u;

/** NaN if the cell is no number with this decimal mark. */
export function parseNumber(cell: string, mark: DecimalMark): number {
  if (mark === 'point' && isNumber(cell)) return Number(cell);
  const percent = /^(.*\d)\s?%$/.exec(cell);
  if (percent) return parseNumber(percent[1]!, mark) / 100;
  let text = cell.replace('−', '-').replace(CURRENCY, '');
  if (GROUPED[mark].test(text)) text = text.replace(mark === 'point' ? /[,'’\s]/g : /[.'’\s]/g, '');
  if (mark === 'comma') text = text.includes('.') ? '' : text.replace(',', '.');
  return isNumber(text) ? Number(text) : (BOOLEANS.get(cell.toLowerCase()) ?? NaN);
}

export const holdsNumber = (cell: string): boolean =>
  !Number.isNaN(parseNumber(cell, 'point')) || !Number.isNaN(parseNumber(cell, 'comma'));

/** A column with a few bad cells still counts, so that they are reported and the feature is not lost. */
export function holdsNumbers(column: Column): boolean {
  if (column.numbers) return true;
  const present = sampleOf(column).filter((cell) => !isMissing(cell));
  // A long column may be empty but for a few cells.
  const first = present.length > 0 ? -1 : firstRowWhere(column, (cell) => !isMissing(cell));
  if (first >= 0) present.push(textAt(column, first));
  return present.length > 0 && present.filter(holdsNumber).length >= present.length / 2;
}

/** "1,234" alone could be either. Any cell that only one mark can read settles it for the table. */
export function detectDecimalMark(table: Table, columns: readonly Column[]): DecimalMark {
  const fits = (cell: string, mark: DecimalMark): boolean => !Number.isNaN(parseNumber(cell, mark));
  const settles = (cell: string): boolean => /[.,]/.test(cell) && fits(cell, 'point') !== fits(cell, 'comma');
  const marks = table.pointsMayGroup ? /[.,]/ : /,/;
  let doubtful: { row: number; cell: string } | undefined;
  for (const column of columns.filter(({ numbers }) => !numbers || table.pointsMayGroup)) {
    const settled = firstRowWhere(column, settles);
    if (settled >= 0) return fits(textAt(column, settled), 'point') ? 'point' : 'comma';
    const row = doubtful ? -1 : firstRowWhere(column, (cell) => marks.test(cell) && fits(cell, 'point'));
    if (row >= 0) doubtful = { row, cell: textAt(column, row) };
  }
  if (!doubtful) return 'point';
  const [mark, other] = doubtful.cell.includes(',') ? ['comma', 'point'] : ['point', 'comma'];
  throw new DataError(
    `${table.place(doubtful.row)}: the ${mark} in ${quote(doubtful.cell)} may mark decimals or thousands. ` +
      `Pass --decimal ${mark} if it marks decimals, or --decimal ${other} if it marks thousands.`,
  );
}

/** NaN for a cell that is no number. */
export function numbersIn(column: Column, mark: DecimalMark): Int32Array | Float64Array {
  return (mark === 'point' && column.numbers) || parseColumn(column, (cell) => parseNumber(cell, mark));
}

function fromLists(table: Table, column: Column): Features {
  const lists = column.lists!;
  const width = lists.find(Boolean)!.length;
  const name = `${table.name}, ${titleOf(column)}`;
  checkLimit('featureValues', table.rowCount * width, name);
  const values = new Float32Array(table.rowCount * width);
  lists.forEach((list, row) => {
    if (list?.length !== width) {
      throw new DataError(
        `${table.place(row)}: ${titleOf(column)} has ${list?.length ?? 'no'} values, but other rows have ${width}. ` +
          `Give every row a list of the same length.`,
      );
    }
    for (let i = 0; i < width; i++) {
      const item = list[i];
      // Lists of 64-bit integers are mostly zeros, and converting a BigInt is slow.
      if (item === 0n) continue;
      const value = typeof item === 'object' || typeof item === 'string' ? NaN : Math.fround(Number(item));
      if (!Number.isFinite(value))
        throw notFinite(`${table.place(row)}, item ${i + 1} of ${titleOf(column)}`, quote(String(item)));
      values[row * width + i] = value;
    }
  });
  return featuresFromArray({ name, shape: [table.rowCount, width], values });
}

export function featuresFromColumns(
  table: Table,
  columns: readonly Column[],
  options: CheckedOptions,
): Features {
  if (columns.length === 1 && columns[0]!.lists) return fromLists(table, columns[0]!);
  const { rowCount } = table;
  const width = columns.length;
  checkLimit('featureValues', rowCount * width, table.name);
  const mark = options.decimal ?? detectDecimalMark(table, columns);
  const values = new Float32Array(rowCount * width);
  columns.forEach((column, position) => {
    const numbers = numbersIn(column, mark);
    for (let row = 0; row < rowCount; row++) {
      const value = Math.fround(numbers[row]!);
      if (!Number.isFinite(value)) {
        throw new DataError(
          `${table.place(row)}: ${quote(textAt(column, row))} in ${titleOf(column)} is not a finite 32-bit number ` +
            `with a decimal ${mark}. Mend the cell, or leave the column out with --ignore-columns.`,
        );
      }
      values[row * width + position] = value;
    }
  });
  return featuresFromArray({ name: table.name, shape: [rowCount, width], values });
}
