/** Turns columns of the user's ids into row numbers. A string is made for each id, and not for each cell. */
import { compareDigits, hasLostDigits, isMissing, wholeDigits } from '../cells.ts';
import type { RowIds } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { textOrder } from '../grouping.ts';
import { compactIds, listIds } from '../ids.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { codedOf, firstRowWhere, textAt } from './cell-texts.ts';
import { positionsAmong, rankIntegers, translate, type Integers } from './integer-ids.ts';
import { wholeNumbersOf } from './roles.ts';
import { once, titleOf, type Column, type Table } from './table.ts';
import { NESTED } from './typed-cells.ts';
import { Words } from './words.ts';

/** A word among at least this many whole numbers is more likely a stray line than an id. */
const NUMBERS_PER_STRAY = 3;
const MAY_DECOMPOSE = /[^ -~]/;

function integersOf(column: Column, options: CheckedOptions): Integers | undefined {
  return options.ids === 'text' ? undefined : wholeNumbersOf(column);
}

interface IdTexts {
  /** Each spelling that occurs. If all are whole numbers, 1.0 has become 1, so some may repeat. */
  texts: string[];
  areWhole: boolean;
  /** Row i of a column holds `texts[places[codes[i]]]`. */
  columns: { codes: Int32Array; places: Int32Array }[];
}

function countCells({ texts, columns }: IdTexts, fits: (text: string) => boolean): number {
  const fitting = Uint8Array.from(texts, (text) => Number(fits(text)));
  return columns.reduce(
    (all, { codes, places }) => codes.reduce((sum, code) => sum + fitting[places[code]!]!, all),
    0,
  );
}

function idTexts(table: Table, columns: readonly Column[], options: CheckedOptions): IdTexts {
  const all = new Words(table.name);
  const coded = columns.map(codedOf).map(({ codes, words }) => ({ codes, places: all.encode(words.spans) }));
  all.close();
  // Two spellings may yet become one id.
  checkLimit('rows', Math.ceil(all.count / 2), table.name);
  const found = { texts: all.texts(), areWhole: false, columns: coded };
  const { texts } = found;
  const refuse = (isBad: (text: string) => boolean, problem: string): void => {
    for (const column of texts.some(isBad) ? columns : []) {
      const row = firstRowWhere(column, isBad);
      if (row >= 0)
        throw new DataError(
          `${table.place(row)}: the id ${quote(textAt(column, row))} in ${titleOf(column)} ${problem}`,
        );
    }
  };
  refuse((text) => text === '', 'is empty. Fill it in or remove the row.');
  refuse((text) => text === NESTED, 'is a list or a record. Give each id as a number or a name.');
  if (options.ids === 'text') return found;

  const isWhole = (text: string): boolean => wholeDigits(text) !== undefined;
  if (texts.every(isWhole))
    return { ...found, texts: texts.map((text) => wholeDigits(text)!), areWhole: true };
  refuse(hasLostDigits, 'has lost digits, as in a spreadsheet. Export ids as text, or pass --ids text.');
  if (!texts.some(isWhole)) return found;
  const isWord = (text: string): boolean => !isWhole(text) && !/^\d+$/.test(text);
  const wordCount = countCells(found, isWord);
  const areStrays =
    wordCount <= columns.length
      ? countCells(found, isWhole) >= NUMBERS_PER_STRAY * wordCount
      : texts.filter(isWord).every(isMissing);
  if (areStrays) refuse(isWord, 'is not a whole number as the others are. Mend the row, or pass --ids text.');
  return found;
}

/** The ids of a table that has one row for each. */
export function uniqueIds(table: Table, column: Column, options: CheckedOptions): RowIds {
  const integers = integersOf(column, options);
  if (integers?.every((id, row) => id === row)) return 'row-numbers';
  const listed = (): string[] => {
    const { texts, columns } = idTexts(table, [column], options);
    const { codes, places } = columns[0]!;
    return Array.from(codes, (code) => texts[places[code]!]!);
  };
  const ids = integers ? Array.from(integers, String) : listed();
  const seen = new Set<string>();
  ids.forEach((id, row) => {
    if (seen.has(id)) {
      throw new DataError(
        `${table.place(row)}: the id ${quote(id)} is already used (${table.place(ids.indexOf(id))}). ` +
          `Give each row its own id, or name the column of ids with --id-column.`,
      );
    }
    seen.add(id);
  });
  return compactIds(ids, table.name);
}

export interface KnownIds {
  ids: RowIds;
  rowCount: number;
}

/** The row of each id in `column`, or -1 where it is not known. */
export function lookUpIds(column: Column, { ids, rowCount }: KnownIds, options: CheckedOptions): Int32Array {
  const integers = integersOf(column, options);
  if (integers && ids === 'row-numbers')
    return translate(
      integers,
      new Int32Array(rowCount).map((_, row) => row),
      new Int32Array(integers.length),
    );
  const listed = listIds({ ids, rowCount });
  if (integers && listed.every((id) => Number.isSafeInteger(Number(id)) && String(Number(id)) === id))
    return positionsAmong(new Float64Array(listed.map(Number)), integers);
  const rows = new Map(listed.map((id, row) => [id, row]));
  const composed = once(() => new Map(listed.map((id, row) => [id.normalize(), row])));
  const rowOf = (id: string): number =>
    rows.get(id) ?? (options.ids === 'text' ? -1 : (composed().get(wholeDigits(id) ?? id.normalize()) ?? -1));
  const { codes, words } = codedOf(column);
  const table = new Int32Array(words.count).map((_, code) => rowOf(words.text(code)));
  return translate(codes, table, new Int32Array(codes.length));
}

/** macOS writes "é" as two code points. Where both spellings occur, they are one id. */
function composeTwins(texts: string[]): string[] {
  const accented = new Set(texts.filter((text) => MAY_DECOMPOSE.test(text)));
  if (accented.size === 0) return texts;
  return texts.map((text) =>
    accented.has(text) && accented.has(text.normalize()) ? text.normalize() : text,
  );
}

type Collected = KnownIds & { rows: Int32Array[] };
type RoomFor = (cells: Integers) => Int32Array;

function collectTexts(table: Table, found: IdTexts, options: CheckedOptions, roomFor: RoomFor): Collected {
  const texts = options.ids === 'text' ? found.texts : composeTwins(found.texts);
  const order = found.areWhole
    ? texts.map((_, code) => code).sort((a, b) => compareDigits(texts[a]!, texts[b]!))
    : textOrder(texts);
  const [ids, rowOf]: [string[], Int32Array] = [[], new Int32Array(texts.length)];
  for (const code of order) {
    if (texts[code] !== ids.at(-1)) ids.push(texts[code]!);
    rowOf[code] = ids.length - 1;
  }
  checkLimit('rows', ids.length, table.name);
  return {
    ids: compactIds(ids, table.name),
    rowCount: ids.length,
    rows: found.columns.map(({ codes, places }) =>
      translate(codes, translate(places, rowOf, places), roomFor(codes)),
    ),
  };
}

function collectIntegers(table: Table, integers: Integers[], roomFor: RoomFor): Collected {
  const rows = integers.map(roomFor);
  const distinct = rankIntegers(integers, rows, table.name);
  const rowCount = distinct.length;
  const areRowNumbers = distinct[0] === 0 && distinct.at(-1) === rowCount - 1;
  return { ids: areRowNumbers ? 'row-numbers' : Array.from(distinct, String), rowCount, rows };
}

function usedUp(): never {
  throw new Error('This column was turned into row numbers. Read it before its ids are collected.');
}

/**
 * The ids that occur in `columns`, in ascending order, and each column as row numbers.
 * With `inPlace`, those take the columns' memory, and the columns cannot be read again.
 */
export function collectIds(
  table: Table,
  columns: readonly Column[],
  options: CheckedOptions,
  { inPlace = false } = {},
): Collected {
  const roomFor: RoomFor = ({ buffer, byteOffset, length }) =>
    inPlace ? new Int32Array(buffer, byteOffset, length) : new Int32Array(length);
  const integers = columns.map((column) => integersOf(column, options));
  const collected = integers.every((ids) => ids !== undefined)
    ? collectIntegers(table, integers, roomFor)
    : collectTexts(table, idTexts(table, columns, options), options, roomFor);
  for (const column of inPlace ? columns : [])
    Object.assign(column, { numbers: undefined, coded: undefined, text: usedUp, texts: usedUp });
  return collected;
}
