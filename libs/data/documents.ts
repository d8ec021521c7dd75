/** The documents of a text dataset, which lie one after another in one array of UTF-8. */
import { type Documents, SPLIT_CODES, type TextDataset } from './dataset.ts';
import { checkLimit } from './limits.ts';

export function packDocuments(documents: readonly (string | Uint8Array)[], subject = 'The text'): Documents {
  checkLimit('rows', documents.length, subject);
  const offsets = new Int32Array(documents.length + 1);
  let length = 0;
  documents.forEach((document, row) => (offsets[row + 1] = length += Buffer.byteLength(document)));
  checkLimit('fileBytes', length, subject);
  const text = Buffer.alloc(length);
  documents.forEach((document, row) => {
    if (typeof document === 'string') text.write(document, offsets[row]!);
    else text.set(document, offsets[row]!);
  });
  return { text, offsets };
}

export function documentAt({ text, offsets }: Documents, row: number): string {
  return Buffer.from(text.buffer, text.byteOffset, text.length).toString(
    'utf8',
    offsets[row],
    offsets[row + 1],
  );
}

export function textDataset(
  documents: readonly string[],
  rest: Partial<Pick<TextDataset, 'ids' | 'labels' | 'splits' | 'analogies'>> = {},
): TextDataset {
  const rowCount = documents.length;
  return { kind: 'text', rowCount, ids: 'row-numbers', splits: [], ...packDocuments(documents), ...rest };
}

/** All documents but those held out for val and test, so unlabelled ones too. */
export function trainingDocuments({ rowCount, splits }: TextDataset): Int32Array {
  const rows = Int32Array.from({ length: rowCount }, (_, row) => row);
  const [split] = splits;
  return split ? rows.filter((row) => split[row]! <= SPLIT_CODES.train) : rows;
}

/** Runs of characters between ASCII white space, as `wc -w` counts them. */
export function countWords({ text, offsets }: Documents, row: number): number {
  let [words, inWord] = [0, false];
  for (let at = offsets[row]!, end = offsets[row + 1]!; at < end; at++) {
    const isLetter = text[at]! > 0x20;
    if (isLetter && !inWord) words++;
    inWord = isLetter;
  }
  return words;
}
