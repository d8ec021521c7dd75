/** Works out how a text table is written: its delimiter, title, comments and header. */
import { isMissing, isNumber } from '../cells.ts';
import { looksLikeDate } from '../dates.ts';
import { counted, DataError, quote } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { partNamed } from '../splits.ts';
import { DELIMITERS, detectDelimiter, splitCells, usualWidth, type Delimiter } from './delimiters.ts';
import { holdsNumber } from './feature-columns.ts';
import { isComment, sampleLines, type Line } from './lines.ts';
import { isKnownName } from './names.ts';
import { refuseOtherFormats } from './other-formats.ts';
import { commentOrRow, mayBeRow } from './remarks.ts';
import { WIDEST_UNNAMED_EDGES } from './table.ts';

export interface Layout {
  delimiter: Delimiter;
  width: number;
  header: string[] | undefined;
  startsWithNumbers: boolean;
  /** The position and the number of the first line after any title and header. */
  bodyStart: number;
  bodyLine: number;
  /** What starts a comment line in the body, once one is found. */
  comment: string | undefined;
  pointsMayGroup: boolean;
  notes: string[];
}

interface Row extends Line {
  cells: string[];
}

const LONGEST_TITLE = 10;
/** The two ends and the time. */
const FEWEST_BEFORE_FEATURES = 3;
const FEWEST_ROW_NUMBERS = 10;
const EXCEL_HINT = /^"?sep=(.)"?\W*$/i;

const isNumeric = (cell: string): boolean => isNumber(cell.replace(',', '.'));
const isWhole = (cell: string): boolean => /^-?\d+$/.test(cell);
const isWord = (cell: string): boolean => !isNumeric(cell) && !isMissing(cell);
const filled = (cells: readonly string[]): string[] => cells.filter((cell) => cell !== '');
const knownNames = (cells: readonly string[]): number => cells.filter(isKnownName).length;

/** A number or a date, however it is written. */
const isValue = (cell: string): boolean => (/\d/.test(cell) && holdsNumber(cell)) || looksLikeDate(cell);

function standsAboveValues(cell: string, column: number, below: readonly Row[]): boolean {
  if (!isWord(cell) || isValue(cell)) return false;
  return below.filter((row) => isValue(row.cells[column] ?? '')).length > below.length * 0.8;
}

/** Merged cells over groups of columns are saved as one caption and empty cells. */
function captionsHeader({ cells }: Row, [header, ...body]: readonly Row[]): boolean {
  return (
    cells.slice(1, filled(header?.cells ?? []).length).includes('') &&
    ![...cells, ...header!.cells].some(isValue) &&
    header!.cells.some((cell, column) => standsAboveValues(cell, column, body))
  );
}

/** The position in `rows` of the header or, without one, of the first row of data. */
function findStart(rows: readonly Row[]): number {
  const { width } = usualWidth(rows.map((row) => row.cells));
  const top = rows.slice(0, LONGEST_TITLE);
  const firstNumeric = top.findIndex(({ cells }) => !cells.some(isWord));
  // Under a row of captions for groups of columns, two known names are enough.
  const isUnderCaptions = (i: number): boolean => i > 0 && filled(top[i - 1]!.cells).length <= width / 2;
  const named = top.findIndex(
    ({ cells }, i) =>
      knownNames(cells) >= 2 && (knownNames(cells) >= filled(cells).length / 2 || isUnderCaptions(i)),
  );
  const isTitle = ({ cells }: Row): boolean =>
    cells.some(isWord) &&
    !(isNumeric(cells[0]!) && isNumeric(cells[1] ?? '')) &&
    (cells.length !== width || (width > 1 && cells[0] !== '' && filled(cells).length === 1));
  // A header of another width than the rows is kept, so that the mismatch is reported and not skipped.
  const couldBeHeader = named >= 0 && (firstNumeric < 0 || named < firstNumeric);
  if (couldBeHeader && !top[named]!.cells.some(isNumeric) && !top[named]!.content.includes(':')) {
    const recurs = rows
      .slice(named + 1)
      .some(({ cells }) => cells.some((cell) => isKnownName(cell) && top[named]!.cells.includes(cell)));
    if (!recurs) return named;
  }
  const start = Math.max(
    0,
    top.findIndex((row) => !isTitle(row) || (filled(row.cells).length === 1 && isKnownName(row.cells[0]!))),
  );
  return captionsHeader(rows[start]!, rows.slice(start + 1)) ? start + 1 : start;
}

/** R's write.table and pandas' to_string start each row with its name, and give that column no cell in the header. */
function nameRowNames([header, ...body]: readonly Row[]): void {
  const { cells, content } = header!;
  if (body.length === 0 || !cells.every((cell) => isWord(cell) && !isValue(cell))) return;
  if (body.some((row) => row.cells.length !== cells.length + 1) || body.every((row) => !row.cells.at(-1)))
    return;
  const names = body.map((row) => row.cells[0]!);
  const areQuoted = [header!, ...body].every((row) => row.content.startsWith('"'));
  // "src dst" above "1 7 0.5" and "2 4 0.1" more likely lacks its last name.
  const areNumbers =
    countsUp(names) &&
    (/^\s/.test(content)
      ? names[0] === '0'
      : names[0] === '1' &&
        cells.length > 2 &&
        !isKnownName(cells[0]!) &&
        names.length >= FEWEST_ROW_NUMBERS);
  if (areNumbers || (areQuoted && new Set(names).size === names.length)) cells.unshift('');
}

/** JODIE's header ends in one name, "comma_separated_list_of_features", for all the remaining cells. */
function nameListedFeatures(rows: readonly Row[]): void {
  const at = rows
    .slice(0, LONGEST_TITLE)
    .findIndex(({ cells }) => knownNames(cells) > 0 && /features?$/i.test(filled(cells).at(-1)!));
  const header = rows[at];
  const body = rows.slice(at + 1).filter(({ cells }) => cells.some(isNumeric));
  if (!header || body.length === 0 || header.cells.some(isNumeric)) return;
  const usedCells = ({ cells }: Row): number => cells.findLastIndex((cell) => cell !== '') + 1;
  const { width } = usualWidth(body.map(({ cells }) => cells));
  const first = usedCells(header) - 1;
  const end = Math.max(...body.filter(({ cells }) => cells.length === width).map(usedCells));
  if (first < FEWEST_BEFORE_FEATURES || end - first < 2) return;
  header.cells = Array.from({ length: width }, (_, i) => {
    if (i < first) return header.cells[i]!;
    return i < end ? `feature ${i - first + 1}` : '';
  });
}

/** Semicolons come from places that write a thousand as 1.000. */
function pointsMayGroup(rows: readonly Row[], delimiter: Delimiter): boolean {
  const pointed = rows.flatMap(({ cells }) => cells.filter((cell) => cell.includes('.') && isNumber(cell)));
  return (
    delimiter === ';' &&
    pointed.length > 0 &&
    pointed.every((cell) => /^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(cell))
  );
}

const countsUp = (cells: readonly string[]): boolean =>
  cells.length > 1 && cells.every((cell, i) => cell === String(Number(cells[0]) + i));

/** Undefined if it may be either. */
function isHeader(first: Row, rest: readonly Row[]): boolean | undefined {
  const { cells } = first;
  // pandas names columns 0, 1, 2, ... beside an unnamed index.
  if (cells.length > 2 && cells.every((cell, i) => cell === (i === 0 ? '' : String(i - 1)))) return true;
  if (cells[0] === '0' && countsUp(cells)) {
    // Without the index, those names differ from an edge only by their number or by what is below them.
    if (cells.length > WIDEST_UNNAMED_EDGES) return true;
    if (rest.some((row) => /[.,]\d*[1-9]/.test(row.cells[0]!) && !/e\+/i.test(row.cells[0]!)))
      return cells.length > 2 || undefined;
  }
  if (!cells.some(isWord)) return false;
  const numbers = cells.filter(isNumeric);
  const others = rest.filter((row) => row.content !== first.content);
  if (cells.some((cell, column) => standsAboveValues(cell, column, others))) {
    // "n/k,7" is more likely a row with a bad cell, and would be lost as a header.
    const hasName = cells.some((cell) => cell.length > 1 && isKnownName(cell));
    // So is "1 2 x": only a longer run of numbers is evidently the names of columns.
    const isNumbered = cells.length > WIDEST_UNNAMED_EDGES && countsUp(numbers);
    return numbers.length === 0 || hasName || isNumbered || undefined;
  }
  const later = new Set(others.flatMap((row) => row.cells.filter(isWord)));
  const words = cells.filter(isWord);
  const names = words.filter((word) => isKnownName(word) && !later.has(word));
  // "10 source" may be a vertex and its label, where "0,label" is from pandas.
  const startsWithId = numbers.length === 1 && /^[1-9]\d*$/.test(cells[0]!);
  if (names.some((name) => name.length > 1)) return startsWithId ? undefined : true;
  if (names.length === words.length) {
    if (numbers.length === 0 || (numbers.length > 2 && countsUp(numbers))) return true;
    // Letters such as x and v are also labels: "10 x" is a row, if it is like those below it.
    const isLikeBelow = (cell: string, column: number): boolean =>
      !isNumeric(cell) || [cell, ...others.map((row) => row.cells[column] ?? '')].every(isWhole);
    return cells.every(isLikeBelow) ? false : undefined;
  }
  if (cells.length === 1 && others.length < rest.length) return false;
  if (numbers.length > 0 || words.some((word) => later.has(word) || partNamed(word) || looksLikeDate(word)))
    return false;
  return undefined;
}

/** SNAP and numpy.savetxt put the header in the last comment before the data. */
function commentedHeader(line: Line | undefined, delimiter: Delimiter, width: number): string[] | undefined {
  const content = line?.content.replace(/^\s*[#%/]+\s*/, '') ?? '';
  return [splitCells(content, delimiter), splitCells(content, ' ')].find(
    (cells) => cells.length === width && knownNames(cells) >= Math.min(2, width) && !content.includes(':'),
  );
}

function chooseDelimiter(lines: readonly Line[], hint: Line | undefined, options: CheckedOptions): Delimiter {
  if (options.delimiter) return DELIMITERS[options.delimiter];
  const hinted = Object.values(DELIMITERS).find((mark) => mark === EXCEL_HINT.exec(hint?.content ?? '')?.[1]);
  return hinted ?? detectDelimiter(lines.map((line) => line.content));
}

export function detectLayout(text: Buffer, name: string, options: CheckedOptions): Layout {
  const sample = sampleLines(text);
  if (!options.delimiter) refuseOtherFormats(sample, name);
  const hint = sample.find((line, i) => i === 0 && EXCEL_HINT.test(line.content));
  const comments = options.comments === 'no' ? [] : sample.filter((line) => isComment(line.content));
  const skipped = new Set([hint, ...comments]);
  const lines = sample.filter((line) => !skipped.has(line));
  if (lines.length === 0) {
    const fix =
      comments.length > 0 ? 'Pass --comments no if its comments are rows.' : 'Check that it was saved whole.';
    throw new DataError(`${name} has no rows. ${fix}`);
  }
  const delimiter = chooseDelimiter(lines, hint, options);
  const rows = lines.map((line) => ({ ...line, cells: splitCells(line.content, delimiter) }));
  nameListedFeatures(rows);
  nameRowNames(rows);
  const titles = rows.splice(0, findStart(rows));
  const first = rows[0]!;
  const width = first.cells.length;
  checkLimit('columns', width, name);

  const hasHeader = options.header ? options.header === 'yes' : isHeader(first, rows.slice(1));
  if (hasHeader === undefined) {
    throw new DataError(
      `${name}, line ${first.number}: ${quote(first.content)} may be a header or the first row. ` +
        `Pass --header yes or --header no.`,
    );
  }
  const above = comments.filter((line) => line.start < first.start);
  const commented = hasHeader || options.header ? undefined : commentedHeader(above.at(-1), delimiter, width);
  const data = rows.slice(hasHeader ? 1 : 0);
  const layout: Layout = {
    delimiter,
    width,
    header: hasHeader ? first.cells : commented,
    startsWithNumbers: data.length > 0 && data.every(({ cells }) => isNumeric(cells[0]!)),
    bodyStart: hasHeader ? first.start + Buffer.byteLength(first.content) + 1 : first.start,
    bodyLine: first.number + (hasHeader ? first.content.split('\n').length : 0),
    comment: undefined,
    pointsMayGroup: pointsMayGroup(rows, delimiter),
    notes: [],
  };
  if (titles.length > 0) {
    const count = counted(titles.length, 'title line');
    layout.notes.push(`In ${name}, skipped ${count}, starting with ${quote(titles[0]!.content)}.`);
  }
  const doubtful =
    !options.comments && !layout.header && above.find(({ content }) => mayBeRow(content, layout));
  if (doubtful) throw commentOrRow(name, doubtful.number, doubtful.content);
  return layout;
}
