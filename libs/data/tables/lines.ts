/** A first look at the lines of a text table, before it is parsed. */
import { LF, lineEnd, lineFeedsBefore } from '../formats/text.ts';

export interface Line {
  /** From 1. */
  number: number;
  /** The position of its first byte. */
  start: number;
  content: string;
}

const QUOTE = 0x22;
const SAMPLE = { lines: 500, bytes: 1 << 18, fewestLines: 20 };

/** Whether `sampleLines` would not look further if the text went on. */
export function holdsSample(text: Buffer): boolean {
  return text.length > 2 * SAMPLE.bytes && lineFeedsBefore(text, text.length) > 2 * SAMPLE.fewestLines;
}

/** The line of each row. Only the rows that follow a skipped line take memory. */
export class RowLines {
  count = 0;
  readonly #rows: number[] = [];
  readonly #lines: number[] = [];
  #expected = 0;

  add(line: number): void {
    if (line !== this.#expected) {
      this.#rows.push(this.count);
      this.#lines.push(line);
    }
    this.#expected = line + 1;
    this.count++;
  }

  of(row: number): number {
    const run = this.#rows.findLastIndex((first) => first <= row);
    return this.#lines[run]! + row - this.#rows[run]!;
  }
}

export function isComment(content: string): boolean {
  return /^\s*(#|%|\/\/)/.test(content);
}

const OPEN_CELL = /(^|[,;\t|])"(?:[^"]|"")*$/;
const REST_OF_CELL = /^(?:[^"]|"")*"(?=[,;\t|\n]|$)/;
const LONGEST_SAMPLED_CELL = 1 << 14;

/** The end of the line, or of a later one if a quoted cell goes on to it. */
function rowEnd(text: Buffer, start: number): number {
  let end = lineEnd(text, start);
  for (;;) {
    const row = text.subarray(start, end);
    if (row.length > LONGEST_SAMPLED_CELL || row.filter((byte) => byte === QUOTE).length % 2 === 0)
      return end;
    const content = row.toString('latin1');
    if (isComment(content) || !OPEN_CELL.test(content)) return end;
    const rest = REST_OF_CELL.exec(text.toString('latin1', end, end + LONGEST_SAMPLED_CELL));
    if (!rest) return end;
    end = lineEnd(text, end + rest[0].length);
  }
}

/** The first rows that hold more than spaces and delimiters. Comments do not count towards their number. */
export function sampleLines(text: Buffer): Line[] {
  const lines: Line[] = [];
  for (let start = 0, number = 1, rows = 0; start < text.length && rows < SAMPLE.lines; number++) {
    if (start > SAMPLE.bytes && lines.length >= SAMPLE.fewestLines) break;
    const end = rowEnd(text, start);
    const content = text.toString('utf8', start, end);
    if (/[^\s,;|"]/.test(content)) {
      lines.push({ number, start, content });
      if (!isComment(content)) rows++;
    }
    number += lineFeedsBefore(text.subarray(start), end - start);
    start = end + 1;
  }
  return lines;
}

/** Every line that starts with `marker`, without its number. */
export function* linesStartingWith(text: Buffer, marker: string): Generator<Omit<Line, 'number'>> {
  for (let at = text.indexOf(marker); at >= 0; at = text.indexOf(marker, lineEnd(text, at))) {
    if (at === 0 || text[at - 1] === LF)
      yield { start: at, content: text.toString('utf8', at, lineEnd(text, at)) };
  }
}
