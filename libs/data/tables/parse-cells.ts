/** The general path for text tables: every cell becomes a string. */
import { CsvError, parse } from 'csv-parse/sync';
import { counted, DataError, quote, reasonOf } from '../errors.ts';
import { lineEnd } from '../formats/text.ts';
import type { Block } from '../formats/text-blocks.ts';
import { LIMITS } from '../limits.ts';
import type { Layout } from './layout.ts';

interface Cells {
  columns: string[][];
  /** The line on which each row ends. */
  lines: number[];
  repeatedHeaders: number;
  /** The last lines, if they leave a quote open, and the fault if no later block closes it. */
  open?: Block & { fault: DataError };
}

const [TAB, LF, SPACE, QUOTE] = [0x09, 0x0a, 0x20, 0x22];

/** csv-parse has no delimiter of varying length, so each run of blanks outside quotes becomes one space. */
function collapseBlanks(body: Buffer): Buffer {
  const out = Buffer.allocUnsafe(body.length);
  let [length, quoted] = [0, false];
  for (const byte of body) {
    const startsCell = length === 0 || out[length - 1] === SPACE || out[length - 1] === LF;
    if (byte === LF) quoted = false;
    if (byte === QUOTE) quoted = !quoted && (startsCell || out[length - 1] === QUOTE);
    if (quoted || (byte !== SPACE && byte !== TAB)) out[length++] = byte;
    else if (!startsCell) out[length++] = SPACE;
  }
  return out.subarray(0, length);
}

export function parseCells(
  block: Block,
  layout: Layout,
  name: string,
  hasQuotes = block.text.includes(QUOTE),
): Cells {
  const { text: body, line: bodyLine } = block;
  const { delimiter, width, header } = layout;
  const cells: Cells = { columns: Array.from({ length: width }, () => []), lines: [], repeatedHeaders: 0 };
  let nextLine = bodyLine;
  // A header that ends in a delimiter asks nothing of the rows.
  const required = header ? header.findLastIndex((title) => title !== '') + 1 : width;

  const addRow = (record: string[], line: number): void => {
    nextLine = line + 1;
    const row = record.map((cell) => cell.trim());
    const used = row.findLastIndex((cell) => cell !== '') + 1;
    if (used === 0) return;
    if (used > width || (delimiter === ' ' ? used : row.length) < required) {
      throw new DataError(
        `${name}, line ${line}: ${quote(record.join(delimiter))} has ${counted(Math.max(used, row.length), 'cell')}, ` +
          `but the ${header ? 'header' : 'first row'} has ${width}. Mend or remove the line, and check that the ` +
          `file is not cut short. A cell that holds the delimiter needs quotes.`,
      );
    }
    if (header?.every((title, column) => title === (row[column] ?? ''))) {
      cells.repeatedHeaders++;
      return;
    }
    cells.columns.forEach((column, i) => column.push(row[i] ?? ''));
    cells.lines.push(line);
  };

  // Without quotes a row is a line, and splitting it is several times as fast as csv-parse.
  if (!hasQuotes) {
    for (let start = 0, line = bodyLine; start < body.length; line++) {
      const end = lineEnd(body, start);
      const content = body.toString('utf8', start, end);
      if (layout.comment === undefined || !content.startsWith(layout.comment))
        addRow(delimiter === ' ' ? content.trim().split(/[ \t]+/) : content.split(delimiter), line);
      start = end + 1;
    }
    return cells;
  }
  try {
    parse(delimiter === ' ' ? collapseBlanks(body) : body, {
      delimiter,
      record_delimiter: '\n',
      comment: layout.comment,
      comment_no_infix: true,
      trim: delimiter !== ' ',
      relax_quotes: true,
      relax_column_count: true,
      skip_empty_lines: true,
      max_record_size: LIMITS.lineBytes.most,
      on_record: (record: string[], { lines }) => {
        addRow(record, bodyLine + lines - 1);
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const isUnclosed = error.code === 'CSV_QUOTE_NOT_CLOSED' || error.code === 'CSV_MAX_RECORD_SIZE';
    // Many programs write tab-separated text without escaping, so that a quote is just a character.
    if (delimiter === '\t' && !isUnclosed) return parseCells(block, layout, name, false);
    let start = 0;
    for (let line = bodyLine; line < nextLine; line++) start = lineEnd(body, start) + 1;
    for (; body[start] === LF; start++) nextLine++;
    const content = quote(body.toString('utf8', start, lineEnd(body, start)));
    const cause = isUnclosed ? 'a quote is never closed' : reasonOf(error).replace(/ at line \d+/, '');
    const fault = new DataError(
      `${name}, line ${nextLine}: ${cause}, in ${content}. Close each quoted cell, and double the quotes inside it.`,
    );
    if (error.code !== 'CSV_QUOTE_NOT_CLOSED') throw fault;
    cells.open = { text: body.subarray(start), line: nextLine, fault };
  }
  return cells;
}
