/** The forms in which JSON holds a table: rows as objects or lists, or columns, with or without a wrapper. */
import { isNumber } from '../cells.ts';
import { DataError, listOf, quote } from '../errors.ts';
import { type Fields, isFields } from '../formats/json.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { isKnownName } from './names.ts';
import type { Table } from './table.ts';
import { tableOfCells } from './typed-cells.ts';

function cellOf(value: unknown): unknown {
  if (typeof value === 'string') return value.trim();
  if (!Array.isArray(value)) return value;
  return value.map((item: unknown) => (typeof item === 'string' && isNumber(item) ? Number(item) : item));
}

/** A column for each key. `place` says where a row is in the file. */
export function tableOfObjects(rows: readonly unknown[], name: string, place: Table['place']): Table {
  const cells = new Map<string, unknown[]>();
  rows.forEach((object, row) => {
    if (!isFields(object))
      throw new DataError(
        `${name}, item ${row + 1} is not an object. Give each row as an object with named values.`,
      );
    for (const [key, value] of Object.entries(object)) {
      if (!cells.has(key)) {
        checkLimit('columns', cells.size + 1, name);
        checkLimit('boxedCells', (cells.size + 1) * rows.length, name);
        cells.set(key, Array.from({ length: rows.length }));
      }
      cells.get(key)![row] = cellOf(value);
    }
  });
  return tableOfCells(name, [...cells], place);
}

function tableOfLists(
  rows: readonly unknown[],
  name: string,
  header?: readonly unknown[],
  skipped = 0,
): Table {
  const width = (header ?? (rows[0] as unknown[])).length;
  const place = (row: number): string => `${name}, item ${row + skipped + 1}`;
  const odd = rows.findIndex((row) => !Array.isArray(row) || row.length !== width);
  if (odd >= 0) {
    throw new DataError(
      `${place(odd)}: ${quote(JSON.stringify(rows[odd]))} is not a list of ${width}, as the first is. Mend or remove it.`,
    );
  }
  checkLimit('columns', width, name);
  const columnAt = (i: number): [string, unknown[]] => [
    String(header?.[i] ?? ''),
    rows.map((row) => cellOf((row as unknown[])[i])),
  ];
  return tableOfCells(
    name,
    Array.from({ length: width }, (_, i) => columnAt(i)),
    place,
  );
}

function tableOfRows(rows: readonly unknown[], name: string, { header }: CheckedOptions): Table {
  const [first] = rows;
  if (rows.length === 0) throw new DataError(`${name} has no rows. Check that it was saved whole.`);
  if (!Array.isArray(first)) return tableOfObjects(rows, name, (row) => `${name}, object ${row + 1}`);
  const names = first.filter((cell) => typeof cell === 'string' && cell.length > 1 && isKnownName(cell));
  if (header ? header === 'yes' : names.length > first.length / 2)
    return tableOfLists(rows.slice(1), name, first, 1);
  // PyG's edge_index: all sources, and then all targets.
  const isTransposed =
    rows.length === 2 && first.length > 4 && (rows[1] as unknown[] | null)?.length === first.length;
  return isTransposed ? tableOfColumns({ source: first, target: rows[1] }, name)! : tableOfLists(rows, name);
}

/** A list for each column or, as pandas writes by default, an object from row labels to cells. */
function tableOfColumns(fields: Fields, name: string): Table | undefined {
  const [first] = Object.values(fields);
  const labels = isFields(first) ? Object.keys(first) : undefined;
  if (!labels && !Array.isArray(first)) return undefined;
  const length = (labels ?? (first as unknown[])).length;
  const columns: [string, unknown[]][] = [];
  for (const [key, column] of Object.entries(fields)) {
    const cells = labels && isFields(column) ? labels.map((label) => column[label]) : column;
    if (!Array.isArray(cells) || (isFields(column) ? Object.keys(column) : cells).length !== length)
      return undefined;
    columns.push([key, cells.map(cellOf)]);
  }
  checkLimit('columns', columns.length, name);
  return tableOfCells(name, columns, (row) => `${name}, row ${row + 1}`);
}

/** pandas' orient="index": an object from row labels to rows, where its default has columns. */
function isByRow(fields: Fields): boolean {
  const [outer, values] = [Object.keys(fields), Object.values(fields)];
  if (outer.length === 0 || !values.every(isFields)) return false;
  const inner = Object.keys(values[0]!);
  const areNumbers = (keys: string[]): boolean => keys.every((key) => isNumber(key));
  const areNames = (keys: string[]): boolean => keys.some((key) => key.length > 1 && isKnownName(key));
  if (areNumbers(outer) !== areNumbers(inner)) return areNumbers(outer);
  return areNames(outer) === areNames(inner) ? outer.length > inner.length : areNames(inner);
}

const holdsRows = (value: unknown): value is unknown[] =>
  Array.isArray(value) && typeof value[0] === 'object' && value[0] !== null;

export function tableFromJson(json: unknown, name: string, options: CheckedOptions): Table {
  if (Array.isArray(json)) return tableOfRows(json, name, options);
  const fields = isFields(json) ? json : {};
  if (Array.isArray(fields.columns) && Array.isArray(fields.data))
    return tableOfLists(fields.data, name, fields.columns);
  const lists = Object.values(fields).filter((value) => Array.isArray(value));
  if (lists.length === 1 && holdsRows(lists[0])) return tableOfRows(lists[0], name, options);
  if (isByRow(fields)) {
    const labels = Object.keys(fields);
    const areIds = labels.some((label, row) => label !== String(row));
    const rows = labels.map((index) => ({ ...(areIds && { index }), ...(fields[index] as Fields) }));
    return tableOfObjects(rows, name, (row) => `${name}, under ${quote(labels[row]!)}`);
  }
  const table = Object.keys(fields).length > 1 && tableOfColumns(fields, name);
  if (table) return table;
  throw new DataError(
    `${name} has ${listOf(Object.keys(fields).map(quote)) || 'no fields'}, which are not a known layout of JSON. ` +
      'Give a list of rows, an object of equally long columns, or an object with "nodes" and "edges".',
  );
}
