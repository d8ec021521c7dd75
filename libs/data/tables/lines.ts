/** A first look at the lines of a text table, before it is parsed. */
import { DataError, grouped } from '../errors.ts';
import { LF, lineEnd } from '../formats/text.ts';
import { checkLimit, LIMITS } from '../limits.ts';

export interface Line {
  /** From 1. */
  number: number;
  /** The position of its first byte. */
  start: number;
  content: string;
}

const SAMPLE = { lines: 500, bytes: 1 << 18, fewestLines: 20 };

/** Counts the lines, and refuses a file with one that is too long or with too many. */
export function countLines(text: Buffer, name: string): number {
  let count = 0;
  for (let at = 0, start = 0; at <= text.length; at++) {
    if (at < text.length && text[at] !== LF) continue;
    count++;
    if (at - start > LIMITS.lineBytes.most) checkLimit('lineBytes', at - start, `${name}, line ${count}`);
    start = at + 1;
  }
  if (count > LIMITS.edges.most) {
    const { most, fix } = LIMITS.edges;
    throw new DataError(`${name} has ${grouped(count)} lines; the limit is ${grouped(most)}. ${fix}`);
  }
  return count;
}

export function isComment(content: string): boolean {
  return /^\s*(#|%|\/\/)/.test(content);
}

/** The first lines that hold more than spaces and delimiters. Comments do not count towards their number. */
export function sampleLines(text: Buffer): Line[] {
  const lines: Line[] = [];
  for (let start = 0, number = 1, rows = 0; start < text.length && rows < SAMPLE.lines; number++) {
    if (start > SAMPLE.bytes && lines.length >= SAMPLE.fewestLines) break;
    const end = lineEnd(text, start);
    const content = text.toString('utf8', start, end);
    if (/[^\s,;|"]/.test(content)) {
      lines.push({ number, start, content });
      if (!isComment(content)) rows++;
    }
    start = end + 1;
  }
  return lines;
}

/** Every line after `from` that starts with `marker`, without its number. */
export function* linesStartingWith(
  text: Buffer,
  marker: string,
  from: number,
): Generator<Omit<Line, 'number'>> {
  for (let at = text.indexOf(marker, from); at >= 0; at = text.indexOf(marker, lineEnd(text, at))) {
    if (at === 0 || text[at - 1] === LF)
      yield { start: at, content: text.toString('utf8', at, lineEnd(text, at)) };
  }
}
