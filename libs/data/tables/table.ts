import { quote, type DataError } from '../errors.ts';
import type { Words } from './words.ts';

/** Source, target, weight and time. A wider table without a header is more likely features. */
export const WIDEST_UNNAMED_EDGES = 4;

export interface Column {
  /** Empty without a header. */
  name: string;
  /** From 0. */
  position: number;
  /** Present if every cell is a number and loses nothing as one. Spares making a string per cell. */
  numbers?: Int32Array | Float64Array;
  /** Present for the other columns of a text table: the distinct cells, and which of them each row holds. */
  coded?: { codes: Int32Array; words: Words };
  /** Present if the cells depend on an unsure guess of the encoding: the question to ask before they are used. */
  doubt?: DataError;
  /** Present if every cell is a list, or null. */
  lists?: readonly (ArrayLike<unknown> | null | undefined)[];
  /** The first of `texts`, known without parsing the rest. */
  firstText: string;
  /** One of `texts`, where it can be had without the rest. */
  text?(row: number): string;
  /** The cells as written. A missing one is empty. */
  texts(): readonly string[];
}

/** A text or Parquet table, before its columns have roles. */
export interface Table {
  /** The file's name, for messages. */
  name: string;
  hasHeader: boolean;
  columns: readonly Column[];
  rowCount: number;
  /** Whether a cell such as 1.250 could as well be a thousand and more. */
  pointsMayGroup?: boolean;
  /** Where a row is in the file: "nodes.csv, line 12". */
  place(row: number): string;
  /** What was skipped or guessed in reading it. */
  notes: readonly string[];
}

/** A column as messages name it. */
export function titleOf(column: Column): string {
  return column.name === '' ? `column ${column.position + 1}` : quote(column.name);
}

export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}
