import { guardCell, stringifyJson } from '#protocol/wire';

function cellOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'number') return String(value);
  // Always quoted, since in some locales a spreadsheet splits on semicolons.
  return `"${guardCell(typeof value === 'string' ? value : stringifyJson(value)).replaceAll('"', '""')}"`;
}

/** With the mark by which Excel knows UTF-8. */
export const toCsv = (rows: readonly (readonly unknown[])[]): string =>
  `\ufeff${rows.map((row) => `${row.map(cellOf).join(',')}\r\n`).join('')}`;
