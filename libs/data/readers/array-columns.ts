/** Arrays as the columns of a table. */
import { DataError } from '../errors.ts';
import { type NdArray, numbersOf } from '../formats/npy.ts';
import { checkLimit } from '../limits.ts';
import { type Column, once, type Table } from '../tables/table.ts';
import { tableOfColumns } from '../tables/typed-cells.ts';

export type Cells = Omit<Column, 'position'> & { length: number; isRounded?: boolean };

/** A column for each of the array's columns, or for each of its rows. Several are numbered after `name`. */
export function columnsOf(array: NdArray, name: string, along: 'columns' | 'rows' = 'columns'): Cells[] {
  const { values, shape } = array;
  const [height, width] = shape.length === 2 ? (shape as [number, number]) : [values.length, 1];
  const [count, length, gap, step] = along === 'rows' ? [height, width, width, 1] : [width, height, 1, width];
  checkLimit('columns', count, array.name);
  const all = Array.isArray(values) ? undefined : numbersOf(array);
  return Array.from({ length: count }, (_, i) => {
    const text = (row: number): string => String(values[i * gap + row * step]);
    const numbers = all && new Float64Array(length).map((_zero, row) => all[i * gap + row * step]!);
    const isLong = numbers?.some((value) => Math.abs(value) > Number.MAX_SAFE_INTEGER);
    return {
      name: name && count > 1 ? `${name} ${i + 1}` : name,
      length,
      firstText: length > 0 ? text(0) : '',
      text,
      texts: once(() => Array.from({ length }, (_none, row) => text(row))),
      ...(numbers && !isLong && !numbers.includes(NaN) && { numbers }),
      isRounded: isLong && typeof values[0] === 'number',
    };
  });
}

export function tableOfArrays(name: string, cells: readonly Cells[]): Table {
  const lengths = [...new Set(cells.map(({ length }) => length))];
  if (lengths.length > 1)
    throw new DataError(
      `${name} has arrays of ${lengths.join(', ')} values. Give each one value for each edge.`,
    );
  if (!lengths[0]) throw new DataError(`${name} is empty. Check that it was saved whole.`);
  const columns = cells.map((column, position) => ({ ...column, position }));
  return tableOfColumns(name, columns, lengths[0], (row) => `${name}, row ${row} (counted from 0)`);
}
