/** fastText's labels: a document starts with `__label__` and its class. */
import type { Documents } from '../dataset.ts';
import { documentAt, packDocuments } from '../documents.ts';
import { DataError, quote } from '../errors.ts';

const LABEL = /^\s*__label__(\S+)\s*/;

/** Undefined unless the first document has a label. One without is unlabelled. */
export function takeLineLabels(
  documents: Documents,
  place: (row: number) => string,
): { documents: Documents; names: string[] } | undefined {
  if (!LABEL.test(Buffer.from(documents.text.subarray(0, 200)).toString())) return undefined;
  const names: string[] = [];
  const rest = Array.from({ length: documents.offsets.length - 1 }, (_, row) => {
    const line = documentAt(documents, row);
    const [label = '', name = ''] = LABEL.exec(line) ?? [];
    if (LABEL.test(line.slice(label.length)))
      throw new DataError(
        `${place(row)}: ${quote(line.trim())} has several labels, but a document has one class. Keep one.`,
      );
    names.push(name);
    return line.slice(label.length);
  });
  return { documents: packDocuments(rest), names };
}
