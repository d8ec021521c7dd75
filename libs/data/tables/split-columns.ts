/** Splits from a column of words, or from a column of flags for each part. */
import { isMissing } from '../cells.ts';
import { SPLIT_CODES } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { partNamed, splitFromParts, type Part } from '../splits.ts';
import { plainName, suggestsRole } from './names.ts';
import { valuesOf } from './roles.ts';
import { titleOf, type Column, type Table } from './table.ts';

const NO_PART = /^(none|unused|unlabell?ed|unassigned|other)$/i;
const [SET, CLEAR] = [/^(1(\.0+)?|true|yes)$/i, /^(0(\.0+)?|false|no|)$/i];

const isPartOrNone = (cell: string): boolean =>
  partNamed(cell) !== undefined || isMissing(cell) || NO_PART.test(cell);

/** Columns of words that give a whole split each, the default first. */
export function findSplitColumns(columns: readonly Column[]): Column[] {
  const isDefault = (column: Column): boolean => plainName(column.name) === 'split';
  const holdsParts = (column: Column): boolean => {
    if (column.numbers || !column.texts().some((cell) => partNamed(cell))) return false;
    return suggestsRole(column.name, 'split') || column.texts().every(isPartOrNone);
  };
  return [
    ...columns.filter(isDefault),
    ...columns.filter((column) => !isDefault(column) && holdsParts(column)),
  ];
}

export function splitFromColumn(table: Table, column: Column): Uint8Array {
  return Uint8Array.from(valuesOf(column), (cell, row) => {
    if (isPartOrNone(cell)) return SPLIT_CODES[partNamed(cell) ?? 'none'];
    throw new DataError(
      `${table.place(row)}: ${quote(cell)} in ${titleOf(column)} is not a part of a split. ` +
        `Write train, val, test or none, or pass --split-column none to have a split made.`,
    );
  });
}

/** The part that a column such as train_mask or is_test marks. */
export function maskedPart(column: Column): Part | undefined {
  const [, before, after] = /^(?:(.+)mask|is(.+))$/.exec(plainName(column.name)) ?? [];
  return partNamed(before ?? after ?? '');
}

/** Those columns, or else flags named train, test and so on. One alone may be a feature, such as a test's result. */
export function findMaskColumns(columns: readonly Column[]): Column[] {
  const masks = columns.filter(maskedPart);
  if (masks.length > 0) return masks;
  const flags = columns.filter(
    (column) =>
      partNamed(column.name) && valuesOf(column).every((cell) => SET.test(cell) || CLEAR.test(cell)),
  );
  return flags.length > 1 ? flags : [];
}

export function splitFromMasks(table: Table, masks: readonly Column[]): Uint8Array {
  const markedRows = (column: Column): number[] =>
    valuesOf(column).flatMap((cell, row) => {
      if (SET.test(cell)) return [row];
      if (CLEAR.test(cell)) return [];
      throw new DataError(
        `${table.place(row)}: ${quote(cell)} in ${titleOf(column)} is not a flag. Write 1 or 0.`,
      );
    });
  const parts = masks.map(
    (column) => [maskedPart(column) ?? partNamed(column.name)!, markedRows(column)] as const,
  );
  return splitFromParts(table.rowCount, parts, table.place);
}
