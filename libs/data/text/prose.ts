/** Tells prose from a table, by the first lines of a file. */
import { isNumber } from '../cells.ts';
import { DataError } from '../errors.ts';
import { decodeText } from '../formats/text.ts';
import type { SourceFile } from '../source.ts';
import { splitCells, usualWidth } from '../tables/delimiters.ts';
import { isComment } from '../tables/lines.ts';
import { isKnownName } from '../tables/names.ts';
import { WIDEST_UNNAMED_EDGES } from '../tables/table.ts';
import { hasLineLabel } from './line-labels.ts';

export type Verdict = 'prose' | 'table' | 'unclear';

const DESCRIPTION = /^(readme|licen[cs]e|copying|citation|changelog|requirements)\b/i;
/** No suffix, one of text, a part, a language or a number. */
const PROSE_NAME =
  /^[^.]*$|\.(txt|text|md|tokens|tok|raw|train|valid|dev|test|en|de|fr|es|it|nl|ro|ru|cs|vi|zh|ja|\d+)$/i;

const WORD = /^[\p{Pi}\p{Pf}"'(<*_¿¡„]*\p{L}[\p{L}\p{M}'’.,;-]*[\p{Pi}\p{Pf}"')>*_.,;:!?…।؟]*$/u;
const PUNCTUATION = /^[\p{Pi}\p{Pf}"'`().,;:!?…–—-]$/u;
const UNSPACED = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Thai}]{8}|[、。，！？]/u;
const SENTENCE_END = /\p{L}{3} ?[.,;:!?…।؟]+["'”’»)]?$/u;
const SMALL_WORD = /(^| )(the|and|of|is|was|are|to|in|it|you|we|this|that|not|my) /i;
const SPACES = /\s+/;
const PAIR_MARKS = [/[,;，、]/, / (?:-+>?|→) /, SPACES];
/** Fewer lines of one width are as likely chance as a table. */
const FEWEST_ROWS = 5;

const share = <Item>(items: readonly Item[], test: (item: Item) => boolean): number =>
  items.filter(test).length / items.length;
const tokensOf = (text: string): string[] => text.match(/\S+/g) ?? [];

export function isNamedLikeProse(path: string): boolean {
  const name = path.replace(/.*\//, '').replace(/\.(gz|gzip)$/i, '');
  return PROSE_NAME.test(name) && !DESCRIPTION.test(name);
}

/** Most of it is words, and not numbers or ids. */
function isWordy(text: string): boolean {
  const tokens = tokensOf(text).filter((token) => !PUNCTUATION.test(token));
  return share(tokens, (token) => WORD.test(token) || UNSPACED.test(token)) > 0.6;
}

/** Longer than a name, and not capitalised like one. */
export function isSentence(text: string): boolean {
  const tokens = tokensOf(text.slice(0, 500));
  if (UNSPACED.test(text)) return true;
  if (tokens.length < 4 || !isWordy(tokens.join(' '))) return false;
  return share(tokens, (token) => /^\P{L}*\p{Lu}\P{Lu}*$/u.test(token)) < 0.7 || SMALL_WORD.test(text);
}

/** Empty for what is not text. The end of the sample may lie inside a character, so UTF-8 is read leniently. */
export function firstLines(file: SourceFile): string[] {
  const start = file.start();
  let text = start
    .toString()
    .replace(/^\ufeff/, '')
    .replaceAll('\ufffd', 'e');
  try {
    if (start.includes(0)) text = decodeText(start.subarray(0, start.length & ~3));
  } catch (error) {
    if (error instanceof DataError) return [];
    throw error;
  }
  const lines = text.split(/[\r\n]+/);
  const whole = start.length >= 2048 && lines.length > FEWEST_ROWS ? lines.slice(0, -1) : lines;
  return whole.map((line) => line.trim()).filter((line) => line !== '');
}

const hasHeader = (rows: readonly string[][]): boolean =>
  rows.slice(0, FEWEST_ROWS).some((cells) => cells.length > 1 && share(cells, isKnownName) >= 0.5);

/** Whether a mark other than the space cuts the lines into columns. */
function isDelimited(lines: readonly string[]): boolean {
  return (['\t', ';', ',', '|'] as const).some((delimiter) => {
    const rows = lines.map((line) => splitCells(line, delimiter)).filter((cells) => cells.length > 1);
    const { width, lines: fitting } = usualWidth(rows);
    if (hasHeader(rows) && rows.length >= lines.length / 2) return true;
    if (fitting < lines.length * (delimiter === '\t' ? 0.5 : 0.7)) return false;
    if (delimiter === '\t' || delimiter === '|') return true;
    // In prose a space follows each comma, and no column repeats itself as labels do.
    const isColumn = (at: number): boolean =>
      share(rows, (cells) => isNumber(cells[at] ?? '')) > 0.8 ||
      (rows.length >= FEWEST_ROWS && new Set(rows.map((cells) => cells[at])).size <= rows.length / 2);
    const isSpaced = share(lines, (line) => line.includes(`${delimiter} `) || line.endsWith(delimiter)) > 0.8;
    const isWritten = share(lines, (line) => isSentence(line) || SENTENCE_END.test(line)) > 0.5;
    return !isSpaced || !isWritten || isColumn(0) || isColumn(width - 1);
  });
}

function verdictByWords(lines: readonly string[]): Verdict {
  if (lines.length === 0 || /^(<[?!]|[{*@]\S|\[[[{"\d])/.test(lines[0]!)) return 'table';
  if (share(lines, isWordy) <= 0.5 || isDelimited(lines)) return 'table';
  const rows = lines.map((line) => splitCells(line, ' '));
  const isPunctuated = share(lines, (line) => SENTENCE_END.test(line) || UNSPACED.test(line)) > 0.5;
  if (isPunctuated) return 'prose';
  const { width, lines: fitting } = usualWidth(rows);
  const isRegular = fitting >= 0.7 * lines.length;
  if (isRegular && rows.some((cells) => cells.length === width && hasHeader([cells]))) return 'table';
  const hasSmallWords = share(lines, (line) => SMALL_WORD.test(line)) > 0.3;
  const hasNumbers = (at: number): boolean => share(rows, (cells) => /\d/.test(cells[at] ?? '')) > 0.7;
  if (isRegular && rows.length > 1 && Array.from({ length: width }).some((_, at) => hasNumbers(at)))
    return 'table';
  if (
    share(rows, (cells) => cells.length <= WIDEST_UNNAMED_EDGES) <= 0.5 ||
    (share(lines, isSentence) > 0.9 && !isRegular)
  )
    return isRegular && lines.length >= FEWEST_ROWS && !hasSmallWords ? 'unclear' : 'prose';
  if (!hasSmallWords) return fitting >= lines.length / 2 ? 'table' : 'unclear';
  return isRegular && width <= 2 ? 'table' : 'unclear';
}

/** Names may be worded and punctuated as prose is. What gives an edge list away is two to a line, which recur. */
function verdictOnPairs(lines: readonly string[]): Verdict | undefined {
  for (const mark of PAIR_MARKS) {
    const pairs = lines
      .map((line) => line.split(mark).map((cell) => cell.trim()))
      .filter((cells) => cells.length === 2 && cells[1] !== '');
    if (pairs.length < Math.max(2, 0.9 * lines.length)) continue;
    const cells = pairs.flat();
    const sources = new Set(pairs.map(([source]) => source));
    if (share(pairs, ([, target]) => sources.has(target)) >= 0.25) return 'table';
    if (new Set(cells).size <= 0.75 * cells.length) return 'unclear';
    if (
      share(cells, (cell) => isSentence(cell) || /^\p{Ll}.* /u.test(cell) || /[。！？]$/.test(cell)) < 0.3 ||
      mark === SPACES
    )
      return 'unclear';
  }
  return undefined;
}

export function verdictOn(sample: readonly string[]): Verdict {
  const lines = sample.filter((line) => !isComment(line));
  if (share(lines, hasLineLabel) > 0.5) return 'prose';
  const verdict = verdictByWords(lines);
  return verdict === 'prose' ? (verdictOnPairs([...new Set(lines)]) ?? verdict) : verdict;
}

/** For files that are a document each, however short: at most a few of a sample may look like tables. */
export function areDocuments(files: readonly { open(): SourceFile }[]): boolean {
  const step = Math.ceil(files.length / 20);
  const samples = files.filter((_, i) => i % step === 0).map((file) => firstLines(file.open()));
  const filled = samples.filter((lines) => lines.length > 0);
  const isDocument = (lines: string[]): boolean =>
    verdictOn(lines) !== 'table' ||
    (lines.some(isSentence) && !isDelimited(lines) && isWordy(lines.join(' '))) ||
    (lines.length === 1 && isWordy(lines[0]!));
  return filled.length >= samples.length / 2 && share(filled, isDocument) > 0.7;
}
