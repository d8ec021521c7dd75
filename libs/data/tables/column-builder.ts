/** Collects a column of a text table as numbers or, from its first cell that is none, as codes of its distinct words. */
import { hasLostDigits, isNumber, wholeDigits } from '../cells.ts';
import { once, type Column } from './table.ts';
import { spansOf, withRoom, Words, type Spans } from './words.ts';

const [MINUS, POINT, ZERO] = [0x2d, 0x2e, 0x30];
/** So many digits, and the power of ten that divides them, are exact, so the quotient is rounded only once. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
/** `String` writes a smaller number with an exponent. */
const SMALLEST_PLAIN = 1e-6;
const ROWS_RECODED_AT_ONCE = 1 << 14;

/** NaN if the number would not stand for the text as an id: "007", "+1", "1e3", or too many digits. */
function exactNumber(cell: string): number {
  if (!isNumber(cell)) return NaN;
  const value = Number(cell);
  if (!Number.isInteger(value)) return Number.isFinite(value) ? value : NaN;
  // Rounding leaves -0.0 among features.
  if (/^-0\.0*$/.test(cell)) return 0;
  return Number.isSafeInteger(value) && !hasLostDigits(cell) && wholeDigits(cell) !== undefined ? value : NaN;
}

export class ColumnBuilder {
  readonly #subject: string;
  #length = 0;
  /** Numbers or, if `#isCoded`, codes. */
  #values: Int32Array | Float64Array = new Int32Array(0);
  #isCoded = false;
  #words: Words;
  /** How each number was written: 0 as `String` writes it, n with n decimals, and ~code as that word. */
  #spellings = new Int32Array(0);

  constructor(subject: string) {
    this.#subject = subject;
    this.#words = new Words(subject);
  }

  add(cells: Spans): void {
    const length = this.#length + cells.starts.length;
    this.#values = withRoom(this.#values, length);
    if (!this.#isCoded && !this.#addNumbers(cells)) this.#recode();
    if (this.#isCoded) this.#words.encode(cells, this.#values.subarray(this.#length, length) as Int32Array);
    this.#length = length;
  }

  /** `beforeTexts` is called before a string is made for every cell. */
  finish(beforeTexts: () => void): Pick<Column, 'numbers' | 'coded' | 'text' | 'texts'> {
    const [values, words] = [this.#values.subarray(0, this.#length), this.#words];
    words.close();
    const text = (row: number): string => (this.#isCoded ? words.text(values[row]!) : this.#spell(row));
    const texts = once(() => {
      beforeTexts();
      const distinct = this.#isCoded ? words.texts() : undefined;
      return Array.from(values, (value, row) => distinct?.[value] ?? text(row));
    });
    return this.#isCoded
      ? { coded: { codes: values as Int32Array, words }, text, texts }
      : { numbers: values, text, texts };
  }

  /** False at a cell that is no number. */
  #addNumbers({ bytes, starts, ends }: Spans): boolean {
    for (let i = 0, row = this.#length; i < starts.length; i++, row++) {
      const start = starts[i]!;
      const end = ends[i]!;
      const first = bytes[start] === MINUS ? start + 1 : start;
      let value = 0;
      let point = end;
      let at = first;
      for (; at < end; at++) {
        const digit = bytes[at]! - ZERO;
        if (digit >= 0 && digit <= 9) value = value * 10 + digit;
        else if (bytes[at] === POINT && point === end) point = at;
        else break;
      }
      const decimals = point === end ? 0 : end - point - 1;
      const isPlain =
        at === end &&
        point > first &&
        point !== end - 1 &&
        point - first + decimals <= EXACT_DIGITS &&
        (bytes[first] !== ZERO || point === first + 1) &&
        (value > 0 || first === start);
      if (!isPlain) {
        const cell = bytes.toString('latin1', start, end);
        value = Number(cell);
        // Python and JavaScript write most doubles alike, and those need no copy of their text.
        if (!Number.isFinite(value) || Number.isInteger(value) || String(value) !== cell) {
          value = exactNumber(cell);
          if (Number.isNaN(value)) return false;
          this.#setSpelling(row, ~this.#words.append(bytes, start, end));
        }
      } else {
        if (decimals > 0) {
          value /= POWERS_OF_TEN[decimals]!;
          if (bytes[end - 1] === ZERO || value < SMALLEST_PLAIN) this.#setSpelling(row, decimals);
        }
        if (first > start) value = -value;
      }
      if (value !== (value | 0) && this.#values instanceof Int32Array) this.#widen(row);
      this.#values[row] = value;
    }
    return true;
  }

  #widen(rows: number): void {
    const wide = new Float64Array(this.#values.length);
    wide.set(this.#values.subarray(0, rows));
    this.#values = wide;
  }

  #setSpelling(row: number, spelling: number): void {
    if (row >= this.#spellings.length) this.#spellings = withRoom(this.#spellings, row + 1);
    this.#spellings[row] = spelling;
  }

  #spell(row: number): string {
    const spelling = this.#spellings[row] ?? 0;
    if (spelling < 0) return this.#words.text(~spelling);
    return spelling === 0 ? String(this.#values[row]) : this.#values[row]!.toFixed(spelling);
  }

  #recode(): void {
    const [words, codes] = [new Words(this.#subject), new Int32Array(this.#values.length)];
    for (let first = 0; first < this.#length; first += ROWS_RECODED_AT_ONCE) {
      const length = Math.min(ROWS_RECODED_AT_ONCE, this.#length - first);
      words.encode(spansOf(Array.from({ length }, (_, i) => this.#spell(first + i))), codes.subarray(first));
    }
    [this.#words, this.#values, this.#spellings, this.#isCoded] = [words, codes, new Int32Array(0), true];
  }
}
