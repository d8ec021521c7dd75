/** What the readers of text files share. */
import type { Documents } from '../dataset.ts';
import { counted } from '../errors.ts';
import { ENCODING_FIX, lineEnd, normalizeText } from '../formats/text.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import type { TreeFile } from '../source.ts';

export type TextFile = Pick<TreeFile, 'path' | 'name' | 'bytes'>;

export const PROSE_OPTIONS = ['kind', 'encoding', 'documents'] as const satisfies OptionName[];

const HARMLESS: readonly string[] = [...PROSE_OPTIONS, 'splitSeed', 'unlabelled'] satisfies OptionName[];
const LISTED_GUESSES = 3;

/** Any flag about columns, delimiters or files says that the data is a table. */
export function allowsProse(options: CheckedOptions): boolean {
  if (options.kind === undefined) return Object.keys(options).every((option) => HARMLESS.includes(option));
  return (
    options.kind === 'text' &&
    [options.textColumn, options.labelColumn, options.delimiter].every((given) => !given)
  );
}

export async function readTexts(
  files: readonly TextFile[],
  { encoding }: CheckedOptions,
  notes: string[],
): Promise<Buffer[]> {
  const [texts, guesses]: [Buffer[], string[]] = [[], []];
  let size = 0;
  for (const { name, bytes } of files) {
    const text = normalizeText(await bytes(), { name, encoding, fix: ENCODING_FIX, notes: guesses });
    checkLimit('fileBytes', (size += text.length), `The text up to ${name}`);
    texts.push(text);
  }
  notes.push(...guesses.slice(0, LISTED_GUESSES));
  if (guesses.length > LISTED_GUESSES)
    notes.push(`The encoding of ${counted(guesses.length - LISTED_GUESSES, 'more file')} was guessed too.`);
  return texts;
}

function isBlank(text: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (text[at]! > 0x20) return false;
  return true;
}

/** Where each document starts. It keeps its line feed and the blank lines after it, so no character is lost. */
export function documentStarts(
  text: Buffer,
  unit: NonNullable<CheckedOptions['documents']>,
  name: string,
): number[] {
  if (unit === 'files') return [0];
  const starts: number[] = [];
  for (let at = 0, afterBlank = true; at < text.length;) {
    const end = lineEnd(text, at);
    const blank = isBlank(text, at, end);
    if (!blank && (afterBlank || unit === 'lines')) starts.push(starts.length === 0 ? 0 : at);
    checkLimit('rows', starts.length, `The start of ${name}`);
    [afterBlank, at] = [blank, end + 1];
  }
  return starts;
}

/** `starts` has those of each text's documents. */
export function joinTexts(texts: readonly Buffer[], starts: readonly number[][]): Documents {
  const rowCount = starts.reduce((sum, { length }) => sum + length, 0);
  checkLimit('rows', rowCount, 'The text');
  const offsets = new Int32Array(rowCount + 1);
  let [row, size] = [0, 0];
  texts.forEach((text, i) => {
    for (const start of starts[i]!) offsets[row++] = size + start;
    size += text.length;
  });
  offsets[row] = size;
  return { text: texts.length === 1 ? texts[0]! : Buffer.concat(texts), offsets };
}
