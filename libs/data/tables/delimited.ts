import { counted } from '../errors.ts';
import { normalizeText } from '../formats/text.ts';
import { checkLimit, LIMITS } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { detectLayout } from './layout.ts';
import { countLines } from './lines.ts';
import { parseCells } from './parse-cells.ts';
import { blankRemarks } from './remarks.ts';
import { scanNumbers } from './scan-numbers.ts';
import { once, type Column, type Table } from './table.ts';

/** Ids, times and labels come first, and their text should not cost that of hundreds of features. */
const LEADING_COLUMNS = 8;

/** Reads CSV and its relatives, however they were saved. */
export function readDelimited(bytes: Buffer, name: string, options: CheckedOptions): Table {
  const fix = 'Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.';
  const text = normalizeText(bytes, { name, encoding: options.encoding, fix });
  const lineCount = countLines(text, name);
  const remarkNotes = blankRemarks(text, name, options);
  const layout = detectLayout(text, name, options);
  const scan = scanNumbers(text, layout, lineCount);
  const cellCount = (lineCount - layout.bodyLine) * layout.width;
  // After a scan, the general parser runs only if someone asks for a cell's text or line.
  const cells = once(() => {
    checkLimit('boxedCells', cellCount, name);
    return parseCells(text, layout, name);
  });
  const isWide = scan !== undefined && layout.width > 2 * LEADING_COLUMNS;
  const leading = isWide ? once(() => parseCells(text, layout, name, LEADING_COLUMNS)) : cells;

  const columns = Array.from({ length: layout.width }, (_, position): Column => ({
    name: layout.header?.[position] ?? '',
    position,
    firstText: layout.firstRow[position] ?? '',
    numbers: scan?.columns[position],
    texts: () => (position < LEADING_COLUMNS ? leading : cells)().columns[position]!,
  }));
  const isBlank = (column: Column): boolean =>
    column.name === '' && !column.numbers && column.texts().every((cell) => cell === '');
  const repeated = scan ? 0 : cells().repeatedHeaders;
  return {
    name,
    hasHeader: layout.header !== undefined,
    columns: columns.filter((column) => !isBlank(column)),
    rowCount: scan?.rowCount ?? cells().lines.length,
    pointsMayGroup: layout.pointsMayGroup,
    place: (row) =>
      cellCount > LIMITS.boxedCells.most
        ? `${name}, row ${row + 1}`
        : `${name}, line ${leading().lines[row]}`,
    notes: [
      ...remarkNotes,
      ...layout.notes,
      ...(repeated > 0 ? [`In ${name}, skipped ${counted(repeated, 'repeat')} of the header.`] : []),
    ],
  };
}
