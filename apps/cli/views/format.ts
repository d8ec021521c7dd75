import type { DatasetVersion } from '#client';
import { stringifyJson } from '#protocol/wire';
import { printable } from '../output.ts';

const NONE = '-';
const PAIR_GAP = '  ';
const WIDEST = 110;

export function formatMetric(value: number | undefined): string {
  if (value === undefined) return NONE;
  const size = Math.abs(value);
  return size === 0 || (size >= 1e-3 && size < 1e6) ? value.toFixed(4) : value.toPrecision(3);
}

/** A parameter or a tag, rounded for reading. `--json` has every digit. */
export function formatValue(value: unknown): string {
  if (value === undefined || value === null) return NONE;
  if (typeof value === 'number')
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(4)));
  return typeof value === 'string' ? value : stringifyJson(value);
}

export function formatPairs<Value>(
  record: Record<string, Value>,
  format: (value: Value) => string = formatValue,
): string {
  const pairs = Object.entries(record).map(([key, value]) => `${key}=${format(value)}`);
  return pairs.join(PAIR_GAP);
}

export function formatDataset(dataset: DatasetVersion | null): string {
  return dataset ? `${dataset.name}@${dataset.version}` : NONE;
}

/** In the user's time zone. */
export function formatTime(timestamp: string): string {
  const time = new Date(timestamp);
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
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

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Breaks a run of pairs into lines, never inside a pair. */
function wrapPairs(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const pair of text.split(PAIR_GAP)) {
    const longer = lines.length > 0 ? lines.at(-1) + PAIR_GAP + pair : undefined;
    if (longer !== undefined && longer.length <= width) lines[lines.length - 1] = longer;
    else lines.push(pair);
  }
  return lines;
}

/** Labelled values under a heading. The empty ones are left out. */
export function fields(heading: string, values: Record<string, string | null | undefined>): string[] {
  const margin = Math.max(...Object.keys(values).map(({ length }) => length)) + 4;
  const width = Math.min(WIDEST, process.stdout.columns || WIDEST) - margin;
  const rows = Object.entries(values).flatMap(([label, text]) =>
    text ? wrapPairs(text, width).map((line, i) => [i === 0 ? label : '', line]) : [],
  );
  return [heading, ...indent(table(rows))];
}

/** A command that the user can paste, in the way that they called this one. */
export function commandLine(...words: string[]): string {
  const quoted = words.map((word) =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`,
  );
  return [process.env.npm_execpath ? 'npx runyard' : 'runyard', ...quoted].join(' ');
}
