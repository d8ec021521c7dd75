/** Columns whose meaning a format fixes, so that nothing is guessed. */
import { counted, DataError, grouped, quote } from '../errors.ts';
import { textAt } from './cell-texts.ts';
import { numbersIn } from './feature-columns.ts';
import type { Table } from './table.ts';

function checked(
  table: Table,
  position: number,
  fits: (value: number) => boolean,
  expected: string,
): Int32Array | Float64Array {
  const column = table.columns[position];
  if (!column) {
    throw new DataError(
      `${table.place(0)}: it has ${counted(table.columns.length, 'cell')}, and needs ${position + 1}. Save the file again.`,
    );
  }
  const numbers = numbersIn(column, 'point');
  const bad = numbers.findIndex((value) => !fits(value));
  if (bad < 0) return numbers;
  throw new DataError(
    `${table.place(bad)}: ${quote(textAt(column, bad))} is not ${expected}. Mend or remove the line.`,
  );
}

export function valuesIn(table: Table, position: number): Int32Array | Float64Array {
  return checked(table, position, (value) => Number.isFinite(Math.fround(value)), 'a finite 32-bit number');
}

/** Numbers of `count` things that the file counts from `first`, counted from 0. They may take the column's memory. */
export function indicesIn(table: Table, position: number, count: number, first = 0): Int32Array {
  const fits = (value: number): boolean => Number.isInteger(value) && value >= first && value < first + count;
  const numbers = checked(
    table,
    position,
    fits,
    `a whole number from ${first} to ${grouped(first + count - 1)}`,
  );
  const indices = numbers instanceof Int32Array ? numbers : new Int32Array(numbers);
  return first === 0 ? indices : indices.map((index) => index - first);
}
