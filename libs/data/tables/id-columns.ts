/** Turns columns of the user's ids into row numbers. Integer ids never become strings on the way. */
import { compareDigits, hasLostDigits, isMissing, wholeDigits } from '../cells.ts';
import type { RowIds } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { compactIds, listIds } from '../ids.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { wholeNumbersOf } from './roles.ts';
import { once, titleOf, type Column, type Table } from './table.ts';

type Integers = Int32Array | Float64Array;

/** Up to this span of ids, an array maps them faster than a Map does. */
const WIDEST_LOOKUP = 1 << 26;
/** A word among at least this many whole numbers is more likely a stray line than an id. */
const NUMBERS_PER_STRAY = 3;

function integersOf(column: Column, options: CheckedOptions): Integers | undefined {
  return options.ids === 'text' ? undefined : wholeNumbersOf(column);
}

/** The ids in these columns. If all are whole numbers, 1.0 is 1; otherwise each is as written. */
function idTexts(
  table: Table,
  columns: readonly Column[],
  options: CheckedOptions,
): { texts: (readonly string[])[]; areWhole: boolean } {
  const texts = columns.map((column) => column.texts());
  const refuse = (isBad: (text: string) => boolean, problem: string): void => {
    texts.forEach((cells, i) => {
      const row = cells.findIndex(isBad);
      if (row >= 0)
        throw new DataError(
          `${table.place(row)}: the id ${quote(cells[row]!)} in ${titleOf(columns[i]!)} ${problem}`,
        );
    });
  };
  refuse((text) => text === '', 'is empty. Fill it in or remove the row.');
  if (options.ids === 'text') return { texts, areWhole: false };

  const digits = texts.map((cells) => cells.map(wholeDigits));
  const others = digits.flatMap((cells, i) => texts[i]!.filter((_, row) => cells[row] === undefined));
  if (others.length === 0) return { texts: digits as string[][], areWhole: true };
  refuse(hasLostDigits, 'has lost digits, as in a spreadsheet. Export ids as text, or pass --ids text.');
  const wholeCount = table.rowCount * columns.length - others.length;
  const words = others.filter((text) => !/^\d+$/.test(text));
  const areStrays =
    words.length <= columns.length ? wholeCount >= NUMBERS_PER_STRAY * words.length : words.every(isMissing);
  if (areStrays && wholeCount > 0) {
    const strays = new Set(words);
    refuse(
      (text) => strays.has(text),
      'is not a whole number as the others are. Mend the row, or pass --ids text.',
    );
  }
  return { texts, areWhole: false };
}

/** Gives the position of each of `known`, and -1 for any other integer. */
function integerLookup(known: ArrayLike<number>): (id: number) => number {
  const [low, high] = rangeOf([known]);
  if (high - low >= WIDEST_LOOKUP) {
    const rows = new Map(Array.from(known, (id, row) => [id, row]));
    return (id) => rows.get(id) ?? -1;
  }
  const rows = new Int32Array(high - low + 1).fill(-1);
  for (let row = 0; row < known.length; row++) rows[known[row]! - low] = row;
  return (id) => (id < low || id > high ? -1 : rows[id - low]!);
}

function rangeOf(arrays: readonly ArrayLike<number>[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const ids of arrays) {
    for (let i = 0; i < ids.length; i++) {
      if (ids[i]! < low) low = ids[i]!;
      if (ids[i]! > high) high = ids[i]!;
    }
  }
  return [low, high];
}

function distinctIntegers(arrays: readonly Integers[]): number[] {
  const [low, high] = rangeOf(arrays);
  const distinct: number[] = [];
  if (high - low < WIDEST_LOOKUP) {
    const seen = new Uint8Array(high - low + 1);
    for (const ids of arrays) for (let i = 0; i < ids.length; i++) seen[ids[i]! - low] = 1;
    for (let i = 0; i < seen.length; i++) if (seen[i]) distinct.push(low + i);
    return distinct;
  }
  const all = new Float64Array(arrays.reduce((sum, ids) => sum + ids.length, 0));
  arrays.forEach((ids, i) => all.set(ids, i * ids.length));
  for (const id of all.sort()) if (id !== distinct.at(-1)) distinct.push(id);
  return distinct;
}

function mapIds<Id>(ids: ArrayLike<Id>, rowOf: (id: Id) => number): Int32Array {
  const rows = new Int32Array(ids.length);
  for (let i = 0; i < ids.length; i++) rows[i] = rowOf(ids[i]!);
  return rows;
}

/** The ids of a table that has one row for each. */
export function uniqueIds(table: Table, column: Column, options: CheckedOptions): RowIds {
  const integers = integersOf(column, options);
  if (integers?.every((id, row) => id === row)) return 'row-numbers';
  const ids = integers ? Array.from(integers, String) : idTexts(table, [column], options).texts[0]!;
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
    return mapIds(integers, (id) => (id >= 0 && id < rowCount ? id : -1));
  const listed = listIds({ ids, rowCount });
  if (integers && listed.every((id) => Number.isSafeInteger(Number(id)) && String(Number(id)) === id)) {
    return mapIds(integers, integerLookup(listed.map(Number)));
  }
  const rows = new Map(listed.map((id, row) => [id, row]));
  if (options.ids === 'text') return mapIds(column.texts(), (id) => rows.get(id) ?? -1);
  const composed = once(() => new Map(listed.map((id, row) => [id.normalize(), row])));
  return mapIds(
    column.texts(),
    (id) => rows.get(id) ?? composed().get(wholeDigits(id) ?? id.normalize()) ?? -1,
  );
}

/** The ids that occur in `columns`, in ascending order, and each column as row numbers. */
export function collectIds(
  table: Table,
  columns: readonly Column[],
  options: CheckedOptions,
): KnownIds & { rows: Int32Array[] } {
  const integers = columns.map((column) => integersOf(column, options));
  if (integers.every((ids) => ids !== undefined)) {
    const distinct = distinctIntegers(integers);
    const rowCount = distinct.length;
    checkLimit('rows', rowCount, table.name);
    if (distinct[0] === 0 && distinct.at(-1) === rowCount - 1) {
      return {
        ids: 'row-numbers',
        rowCount,
        rows: integers.map((ids) => (ids instanceof Int32Array ? ids : new Int32Array(ids))),
      };
    }
    const rowOf = integerLookup(distinct);
    return { ids: distinct.map(String), rowCount, rows: integers.map((ids) => mapIds(ids, rowOf)) };
  }
  const { texts, areWhole } = idTexts(table, columns, options);
  const rowOf = new Map<string, number>();
  for (const cells of texts) {
    for (const id of cells) checkLimit('rows', rowOf.set(id, 0).size, table.name);
  }
  // macOS writes "é" as two code points. Where both spellings occur, they are one id.
  const spelling = (id: string): string =>
    options.ids !== 'text' && rowOf.has(id.normalize()) ? id.normalize() : id;
  const ids = [...rowOf.keys()]
    .filter((id) => spelling(id) === id)
    .sort(areWhole ? compareDigits : undefined);
  ids.forEach((id, row) => rowOf.set(id, row));
  for (const id of rowOf.keys()) rowOf.set(id, rowOf.get(spelling(id))!);
  return {
    ids: compactIds(ids, table.name),
    rowCount: ids.length,
    rows: texts.map((cells) => mapIds(cells, (id) => rowOf.get(id)!)),
  };
}
