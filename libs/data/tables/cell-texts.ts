/** Looks at a column's cells as text, without making a string for each where the column can spare it. */
import { titleOf, type Column } from './table.ts';
import { spansOf, Words } from './words.ts';

const ROWS_AT_ONCE = 1 << 14;

export function textAt(column: Column, row: number): string {
  return column.text ? column.text(row) : column.texts()[row]!;
}

export function lengthOf(column: Column): number {
  return (column.numbers ?? column.coded?.codes ?? column.texts()).length;
}

export function codedOf(column: Column): NonNullable<Column['coded']> {
  if (column.coded) return column.coded;
  const [words, codes] = [new Words(titleOf(column)), new Int32Array(lengthOf(column))];
  for (let first = 0; first < codes.length; first += ROWS_AT_ONCE) {
    const length = Math.min(ROWS_AT_ONCE, codes.length - first);
    words.encode(spansOf(Array.from({ length }, (_, i) => textAt(column, first + i))), codes.subarray(first));
  }
  return { codes, words };
}

/** -1 if no cell fits. */
export function firstRowWhere(column: Column, fits: (text: string) => boolean): number {
  const { coded } = column;
  // Codes are given in the order of the rows, so the first word that fits is in the first row that does.
  const count = coded ? coded.words.count : lengthOf(column);
  for (let i = 0; i < count; i++) {
    if (fits(coded ? coded.words.text(i) : textAt(column, i))) return coded ? coded.codes.indexOf(i) : i;
  }
  return -1;
}

/** The number that `parse` makes of each cell. It is asked once for each distinct cell, where those are known. */
export function parseColumn(column: Column, parse: (text: string) => number): Float64Array {
  const { coded } = column;
  const values = new Float64Array(lengthOf(column));
  const parsed = coded && new Float64Array(coded.words.count).map((_, code) => parse(coded.words.text(code)));
  for (let row = 0; row < values.length; row++)
    values[row] = parsed ? parsed[coded.codes[row]!]! : parse(textAt(column, row));
  return values;
}

/** Cells from all over the column, and all of a short one: enough to tell what it holds. */
export function sampleOf(column: Column): string[] {
  const rows = lengthOf(column);
  const length = Math.min(rows, ROWS_AT_ONCE);
  return Array.from({ length }, (_, i) => textAt(column, Math.floor((i * rows) / length)));
}
