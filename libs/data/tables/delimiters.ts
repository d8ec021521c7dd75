import { isNumber } from '../cells.ts';
import { isKnownName } from './names.ts';

/** In order of preference: a file with semicolons may have commas in its numbers, but not the reverse. */
export const DELIMITERS = { tab: '\t', semicolon: ';', comma: ',', pipe: '|', space: ' ' } as const;

/** A space stands for any run of spaces and tabs. */
export type Delimiter = (typeof DELIMITERS)[keyof typeof DELIMITERS];

/** One line's cells, trimmed and unquoted. */
export function splitCells(content: string, delimiter: Delimiter): string[] {
  const unquote = (cell: string): string =>
    cell.trim().replace(/^"(.*)"$/s, (_, inner: string) => inner.replaceAll('""', '"').trim());
  if (delimiter === ' ') return (content.match(/"(?:[^"]|"")*"(?!\S)|\S+/g) ?? []).map(unquote);
  const cell = new RegExp(`( *"(?:[^"]|"")*" *|[^${delimiter}]*)[${delimiter}]`, 'gy');
  return Array.from((content + delimiter).matchAll(cell), (match) => unquote(match[1]!));
}

/** The most usual number of cells. Of equals the last wins, because titles come first. */
export function usualWidth(rows: readonly (readonly string[])[]): { width: number; lines: number } {
  const counts = new Map<number, number>();
  let best = { width: 0, lines: 0 };
  for (const { length } of rows) {
    const lines = (counts.get(length) ?? 0) + 1;
    counts.set(length, lines);
    if (lines >= best.lines) best = { width: length, lines };
  }
  return best;
}

export function detectDelimiter(contents: readonly string[]): Delimiter {
  const fits = Object.values(DELIMITERS).map((delimiter) => {
    const occurs = delimiter === ' ' || contents.some((content) => content.includes(delimiter));
    const rows = occurs ? contents.map((content) => splitCells(content, delimiter)) : [];
    const split = rows.filter((cells) => cells.length > 1);
    const hasNames = split.slice(0, 10).some((cells) => cells.some(isKnownName));
    return { delimiter, rows, splitLines: split.length, hasNames, ...usualWidth(split) };
  });
  const spaces = fits.pop()!;
  const [best] = fits
    .filter(({ splitLines, hasNames }) => hasNames || splitLines >= contents.length / 2)
    .sort((a, b) => b.lines - a.lines);
  if (!best) {
    // One column of names, such as "Ada Lovelace", under its header.
    const isOneColumn = spaces.splitLines < contents.length / 2 || isKnownName(contents[0] ?? '');
    return isOneColumn ? ',' : ' ';
  }
  // Tabs that only align or mix with spaces, and commas that are decimal marks, do not delimit.
  const numericLines = spaces.rows.filter(
    (cells) => cells.length > 1 && cells.every((cell) => isNumber(cell.replace(/(?<=\d),(?=\d)/, '.'))),
  ).length;
  const spacesFitBetter =
    spaces.lines > best.lines || (spaces.lines === best.lines && spaces.width !== best.width);
  const isDecimalMark = best.delimiter === ',' && spaces.lines >= best.lines;
  return numericLines > contents.length / 2 && (spacesFitBetter || isDecimalMark) ? ' ' : best.delimiter;
}
