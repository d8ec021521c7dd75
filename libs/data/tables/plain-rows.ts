/** The fast path for text tables: finds the cells of ordinary rows, and makes no strings. */
import { LF, lineEnd } from '../formats/text.ts';
import type { Block } from '../formats/text-blocks.ts';
import type { Layout } from './layout.ts';
import type { RowLines } from './lines.ts';
import type { Spans } from './words.ts';

const [TAB, SPACE, QUOTE] = [0x09, 0x20, 0x22];

/** Whether a character that `trim` removes may start here: a control, or one of Unicode's spaces. */
function mayBeBlank(text: Buffer, at: number): boolean {
  const byte = text[at]!;
  if (byte < 0xc2) return byte <= SPACE;
  const pair = (byte << 8) | text[at + 1]!;
  return (
    pair === 0xc2a0 ||
    pair === 0xe19a ||
    pair === 0xe280 ||
    pair === 0xe281 ||
    pair === 0xe380 ||
    pair === 0xefbb
  );
}

function needsTrimming(text: Buffer, start: number, end: number): boolean {
  const last = text[end - 1]!;
  const endsOddly =
    last < 0x80 ? last <= SPACE : mayBeBlank(text, end - 2) || mayBeBlank(text, Math.max(start, end - 3));
  if (!endsOddly && !mayBeBlank(text, start)) return false;
  const cell = text.toString('utf8', start, end);
  return cell !== cell.trim();
}

export class PlainRows {
  readonly #layout: Layout;
  readonly #header: Buffer[] | undefined;
  /** A column after another, each with room for `#capacity` rows. */
  #starts = new Int32Array(0);
  #ends = new Int32Array(0);
  #capacity = 0;
  #text: Buffer = Buffer.alloc(0);
  #rowCount = 0;

  constructor(layout: Layout) {
    this.#layout = layout;
    this.#header = layout.header?.map((title) => Buffer.from(title));
  }

  /** Of the last block that was split. */
  cellsOf(column: number): Spans {
    const [from, to] = [column * this.#capacity, column * this.#capacity + this.#rowCount];
    return {
      bytes: this.#text,
      starts: this.#starts.subarray(from, to),
      ends: this.#ends.subarray(from, to),
    };
  }

  /**
   * Stops at anything unusual, such as a ragged row or a quote within a cell, and returns the rest of the block.
   * The general parser reads that, so errors and their wording live in one place.
   */
  split({ text, line }: Block, lines: RowLines): Block {
    const { width, comment } = this.#layout;
    this.#capacity = Math.ceil((text.length + 1) / width) + 1;
    if (this.#starts.length < this.#capacity * width) {
      this.#starts = new Int32Array(2 * this.#capacity * width);
      this.#ends = new Int32Array(this.#starts.length);
    }
    this.#text = text;
    this.#rowCount = 0;
    const commentStart = comment?.charCodeAt(0) ?? -1;
    let at = 0;
    for (; at < text.length; at++, line++) {
      if (text[at] === LF) continue;
      if (text[at] === commentStart && text.toString('latin1', at, at + comment!.length) === comment) {
        at = lineEnd(text, at);
        continue;
      }
      const end = this.#splitRow(text, at);
      if (end < 0 || this.#repeatsHeader(text)) break;
      this.#rowCount++;
      lines.add(line);
      at = end;
    }
    return { text: text.subarray(at), line };
  }

  /** The position of the line's end, or -1 if the row is unusual. */
  #splitRow(text: Buffer, at: number): number {
    const { width } = this.#layout;
    const delimiter = this.#layout.delimiter.charCodeAt(0);
    const bySpaces = delimiter === SPACE;
    const padding = delimiter === TAB ? SPACE : TAB;
    const alsoDelimits = bySpaces ? TAB : delimiter;
    const size = text.length;
    let filled = 0;
    for (let column = 0, cell = this.#rowCount; column < width; column++, cell += this.#capacity) {
      let byte = at < size ? text[at]! : LF;
      while (byte === SPACE || byte === padding) byte = ++at < size ? text[at]! : LF;
      let start = at;
      let end: number;
      if (byte === QUOTE) {
        do byte = ++at < size ? text[at]! : LF;
        while (byte !== QUOTE && byte !== LF);
        if (byte === LF) return -1;
        start++;
        end = at;
        byte = ++at < size ? text[at]! : LF;
        if (byte !== LF && byte !== delimiter && byte !== alsoDelimits) return -1;
      } else {
        while (byte !== LF && byte !== delimiter && byte !== alsoDelimits) {
          if (byte === QUOTE) return -1;
          byte = ++at < size ? text[at]! : LF;
        }
        for (end = at; end > start && text[end - 1] === SPACE;) end--;
      }
      if (end > start ? needsTrimming(text, start, end) : bySpaces) return -1;
      filled += end - start;
      this.#starts[cell] = start;
      this.#ends[cell] = end;
      if (column === width - 1) break;
      if (byte === LF) return -1;
      at++;
    }
    while (at < size && (text[at] === SPACE || text[at] === TAB)) at++;
    return filled > 0 && (at === size || text[at] === LF) ? at : -1;
  }

  #repeatsHeader(text: Buffer): boolean {
    const header = this.#header;
    if (!header) return false;
    for (let column = 0, cell = this.#rowCount; column < header.length; column++, cell += this.#capacity) {
      const title = header[column]!;
      const start = this.#starts[cell]!;
      if (this.#ends[cell]! - start !== title.length) return false;
      for (let i = 0; i < title.length; i++) if (text[start + i] !== title[i]) return false;
    }
    return true;
  }
}
