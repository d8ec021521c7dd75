import { formatValue } from '#protocol/wire';
import { printable } from '../output.ts';

export { formatDataset, formatMetric, formatTime, formatValue } from '#protocol/wire';

const PAIR_GAP = '  ';
/** Of running text anywhere, and of tables where there is no terminal to ask. */
const USUAL_WIDTH = 100;

export function formatPairs<Value>(
  record: Record<string, Value>,
  format: (value: Value) => string = formatValue,
): string {
  const pairs = Object.entries(record).map(([key, value]) => `${key}=${format(value)}`);
  return pairs.join(PAIR_GAP);
}

/** Rows with their columns lined up. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(cell).replaceAll('\t', ' ')));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, i) => (widths[i] = Math.max(widths[i] ?? 0, cell.length)));
  return cells.map((row) =>
    row
      .map((cell, i) => cell.padEnd(widths[i]!))
      .join('  ')
      .trimEnd(),
  );
}

/** As many tables below each other as it takes to fit the terminal, each with the first column. */
export function stackedTables(rows: readonly (readonly string[])[]): string[] {
  const withColumns = (end: number): string[] => table(rows.map((row) => row.slice(0, end)));
  let end = rows[0]!.length;
  while (end > 2 && !fits(withColumns(end))) end--;
  if (end === rows[0]!.length) return table(rows);
  return [...withColumns(end), '', ...stackedTables(rows.map((row) => row.toSpliced(1, end - 1)))];
}

function fits(lines: readonly string[]): boolean {
  return lines.every(({ length }) => length <= (process.stdout.columns || USUAL_WIDTH));
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Without its last column if it would not fit the terminal. */
export function fittedTable(rows: readonly (readonly string[])[]): string[] {
  const lines = table(rows);
  return fits(lines) ? lines : table(rows.map((row) => row.slice(0, -1)));
}

/** Breaks text into lines that fit after `margin` columns, and only at a `gap`. */
export function wrap(text: string, margin: number, gap = ' '): string[] {
  const width = Math.min(USUAL_WIDTH, process.stdout.columns || USUAL_WIDTH) - margin;
  const lines: string[] = [];
  for (const part of text.split(gap)) {
    const longer = lines.length > 0 ? lines.at(-1) + gap + part : undefined;
    if (longer !== undefined && longer.length <= width) lines[lines.length - 1] = longer;
    else lines.push(part);
  }
  return lines;
}

/** Labelled values under a heading: each a run of pairs, or lines. The empty ones are left out. */
export function fields(
  heading: string,
  values: Record<string, string | string[] | null | undefined>,
): string[] {
  const margin = Math.max(...Object.keys(values).map(({ length }) => length)) + 4;
  const rows = Object.entries(values).flatMap(([label, value]) => {
    if (!value) return [];
    const lines = typeof value === 'string' ? wrap(value, margin, PAIR_GAP) : value;
    return lines.map((line, i) => [i === 0 ? label : '', line]);
  });
  return [heading, ...indent(table(rows))];
}

export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** A command that the user can paste, in the way that they called this one. */
export function commandLine(...words: string[]): string {
  return [process.env.npm_execpath ? 'npx runyard' : 'runyard', ...words.map(shellWord)].join(' ');
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}
