/** A table for each part of a split, such as train.csv and test.csv, as one table. */
import { SPLIT_CODES } from '../dataset.ts';
import { DataError } from '../errors.ts';
import type { SourceFile } from '../source.ts';
import { partIn } from '../splits.ts';
import { listColumns, valuesOf } from './roles.ts';
import { type Column, once, type Table } from './table.ts';

const codeOf = ({ path }: SourceFile): number => SPLIT_CODES[partIn(path) ?? 'none'];

/** The one table, or the parts' with the training part first. Otherwise none. */
export function chooseParts(tables: readonly SourceFile[]): readonly SourceFile[] {
  if (tables.length === 1) return tables;
  const parts = tables.filter(codeOf);
  const areParts = new Set(parts.map(codeOf)).size > 1 && parts.length > tables.length / 2;
  return areParts ? parts.sort((a, b) => codeOf(a) - codeOf(b)) : [];
}

export function splitByFile(files: readonly SourceFile[], tables: readonly Table[]): Uint8Array {
  const split = new Uint8Array(tables.reduce((sum, { rowCount }) => sum + rowCount, 0));
  for (let i = 0, row = 0; i < tables.length; row += tables[i++]!.rowCount)
    split.fill(codeOf(files[i]!), row);
  return split;
}

/** The first table's columns, over the rows of all. One that is not `required` may be missing, as labels are from a test set. */
export function stacked(tables: readonly Table[], required: readonly Column[]): Table {
  const [first] = tables as [Table];
  const twinIn = ({ columns }: Table, { name, position }: Column): Column | undefined =>
    columns.find((each) => (name === '' ? each.position === position : each.name === name));
  const odd = tables.find(
    (table) =>
      required.some((column) => !twinIn(table, column)) ||
      (!first.hasHeader && table.columns.length !== first.columns.length),
  );
  if (odd)
    throw new DataError(
      `${odd.name} has ${listColumns(odd.columns)}, but ${first.name} has ${listColumns(first.columns)}. Give all parts the same columns.`,
    );
  const rowCount = tables.reduce((sum, table) => sum + table.rowCount, 0);
  const joined = (column: Column): Column => {
    const twins = tables.map((table) => twinIn(table, column));
    const texts = once(() =>
      twins.flatMap((twin, i) =>
        twin ? valuesOf(twin) : Array.from({ length: tables[i]!.rowCount }, () => ''),
      ),
    );
    const numbers = twins.every((twin) => twin?.numbers) ? new Float64Array(rowCount) : undefined;
    for (let i = 0, row = 0; numbers && i < tables.length; row += tables[i++]!.rowCount)
      numbers.set(twins[i]!.numbers!, row);
    const lists = twins.every((twin) => twin?.lists) ? twins.flatMap((twin) => twin!.lists!) : undefined;
    return {
      name: column.name,
      position: column.position,
      firstText: column.firstText,
      texts,
      numbers,
      lists,
    };
  };
  return {
    name: tables.map(({ name }) => name).join(', '),
    hasHeader: first.hasHeader,
    columns: first.columns.map(joined),
    rowCount,
    pointsMayGroup: first.pointsMayGroup,
    place(row) {
      let i = 0;
      while (row >= tables[i]!.rowCount) row -= tables[i++]!.rowCount;
      return tables[i]!.place(row);
    },
    notes: tables.flatMap(({ notes }) => notes),
  };
}
