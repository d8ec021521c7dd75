/** The fast path for text tables of plain numbers, such as big edge lists: bytes go straight into arrays. */
import { hasLostDigits, isNumber, wholeDigits } from '../cells.ts';
import { LF, lineEnd } from '../formats/text.ts';
import type { Layout } from './layout.ts';

const [TAB, SPACE, MINUS, POINT, ZERO] = [0x09, 0x20, 0x2d, 0x2e, 0x30];
/** So many digits, and the power of ten that divides them, are exact, so the quotient is rounded only once. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const INT32_DIGITS = 9;

export interface Scan {
  rowCount: number;
  /** Undefined for a column that does not start with a number. */
  columns: (Int32Array | Float64Array | undefined)[];
}

/** NaN if the number would not stand for the text as an id: "007", "+1", "1e3", or too many digits. */
function exactNumber(cell: string): number {
  if (!isNumber(cell) || hasLostDigits(cell)) return NaN;
  const value = Number(cell);
  if (!Number.isInteger(value)) return Number.isFinite(value) ? value : NaN;
  return Number.isSafeInteger(value) && wholeDigits(cell) !== undefined ? value : NaN;
}

/** A cell such as -0.25, which is most of a table of features. Undefined for any other, and for 2.0. */
function plainFraction(text: Buffer, start: number, end: number): number | undefined {
  const first = text[start] === MINUS ? start + 1 : start;
  let digits = 0;
  let point = -1;
  for (let at = first; at < end; at++) {
    const digit = text[at]! - ZERO;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (text[at] === POINT && point < 0) point = at;
    else return undefined;
  }
  if (point <= first) return undefined;
  // Rounding leaves -0.0 among features, which is no reason to take the slow path.
  if (digits === 0 && first > start) return 0;
  const size =
    end - first - 1 <= EXACT_DIGITS
      ? digits / POWERS_OF_TEN[end - point - 1]!
      : Number(text.toString('latin1', first, end));
  if (Number.isInteger(size) || size === Infinity) return undefined;
  return first > start ? -size : size;
}

/**
 * Gives up, with undefined, at anything unusual: quotes, ragged rows, or text in a column of numbers.
 * The general parser then reads the file, so errors and their wording live in one place.
 */
export function scanNumbers(text: Buffer, layout: Layout, lineCount: number): Scan | undefined {
  const { width, bodyStart, comment } = layout;
  // A cell takes two bytes at least, which bounds the arrays of a file that is mostly blank lines.
  const capacity = Math.min(lineCount, Math.ceil((text.length + 1) / (2 * width)));
  if (text.includes('"', bodyStart) || layout.header?.some(isNumber)) return undefined;
  const delimiter = layout.delimiter.charCodeAt(0);
  const bySpaces = delimiter === SPACE;
  const padding = delimiter === TAB ? SPACE : TAB;
  const alsoDelimits = bySpaces ? TAB : delimiter;
  const commentStart = comment?.charCodeAt(0) ?? -1;
  const columns: Scan['columns'] = Array.from({ length: width }, () => new Int32Array(capacity));
  const size = text.length;
  let row = 0;

  for (let at = bodyStart; at < size; at++) {
    if (text[at] === LF) continue;
    if (text[at] === commentStart && text.toString('latin1', at, at + comment!.length) === comment) {
      at = lineEnd(text, at);
      continue;
    }
    if (row === capacity) return undefined;
    for (let column = 0; column < width; column++) {
      while (text[at] === SPACE || text[at] === padding) at++;
      const start = at;
      let value = 0;
      let byte = at < size ? text[at]! : LF;
      for (; byte >= ZERO && byte <= ZERO + 9; byte = ++at < size ? text[at]! : LF)
        value = value * 10 + byte - ZERO;
      const digitsEnd = at;
      while (byte !== LF && byte !== delimiter && byte !== alsoDelimits) byte = ++at < size ? text[at]! : LF;
      if (bySpaces && at === start) return undefined;

      const values = columns[column];
      const length = at - start;
      if (
        at === digitsEnd &&
        length > 0 &&
        length <= INT32_DIGITS &&
        (length === 1 || text[start] !== ZERO)
      ) {
        if (values) values[row] = value;
      } else if (values) {
        value = plainFraction(text, start, at) ?? exactNumber(text.toString('latin1', start, at).trimEnd());
        if (Number.isNaN(value)) {
          if (row > 0) return undefined;
          columns[column] = undefined;
        } else {
          const fits = values instanceof Float64Array || value === (value | 0);
          (fits ? values : (columns[column] = new Float64Array(values)))[row] = value;
        }
      }
      if (column === width - 1) break;
      if (byte === LF) return undefined;
      at++;
    }
    while (text[at] === SPACE || text[at] === TAB) at++;
    if (at < size && text[at] !== LF) return undefined;
    if (row++ === 0 && !columns.some(Boolean)) return undefined;
  }
  return { rowCount: row, columns: columns.map((values) => values?.subarray(0, row)) };
}
