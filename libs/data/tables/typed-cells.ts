/** Columns of formats whose cells have types: Parquet, JSON, XML and arrays. */
import { once, type Column, type Table } from './table.ts';

export const NESTED = '(nested value)';

function textOf(cell: unknown): string {
  if (cell === null || cell === undefined) return '';
  if (cell instanceof Date) return cell.toJSON() ?? '';
  return typeof cell === 'object' ? NESTED : String(cell);
}

function exactNumbers(cells: readonly unknown[]): Float64Array | undefined {
  const numbers = new Float64Array(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    if (typeof cell !== 'number' && typeof cell !== 'bigint') return undefined;
    numbers[row] = Number(cell);
    if (!(Math.abs(numbers[row]!) <= Number.MAX_SAFE_INTEGER)) return undefined;
  }
  return numbers;
}

export function columnOf(name: string, position: number, cells: readonly unknown[]): Column {
  const column = { name, position, firstText: textOf(cells[0]), texts: once(() => cells.map(textOf)) };
  const first = cells.find((cell) => cell !== null && cell !== undefined);
  if (Array.isArray(first)) return { ...column, lists: cells as Column['lists'] };
  return { ...column, numbers: exactNumbers(cells) };
}

/** It has a header unless all names are empty. */
export function tableOfColumns(
  name: string,
  columns: readonly Column[],
  rowCount: number,
  place: Table['place'],
): Table {
  return {
    name,
    hasHeader: columns.some((column) => column.name !== ''),
    columns,
    rowCount,
    place,
    notes: [],
  };
}

export function tableOfCells(
  name: string,
  cells: readonly (readonly [string, readonly unknown[]])[],
  place: Table['place'],
): Table {
  const columns = cells.map(([title, column], position) => columnOf(title, position, column));
  return tableOfColumns(name, columns, cells[0]?.[1].length ?? 0, place);
}
