/** fastText's labels: a document starts or ends with `__label__` and its class. */
import type { Documents } from '../dataset.ts';
import { documentAt, packDocuments } from '../documents.ts';
import { DataError, quote } from '../errors.ts';

/** fastText's own examples put " , " after the label. */
const LABEL = /^\s*__label__([^\s,]+)(?:\s+,)?(?:\s+|$)|\s__label__(\S+)\s*$/;

export const hasLineLabel = (line: string): boolean => line.includes('__label__') && LABEL.test(line);

/** Undefined unless the first document has a label. One without is unlabelled. */
export function takeLineLabels(
  documents: Documents,
  place: (row: number) => string,
): { documents: Documents; names: string[] } | undefined {
  if (documents.offsets.length < 2 || !hasLineLabel(documentAt(documents, 0))) return undefined;
  const names: string[] = [];
  const rest = Array.from({ length: documents.offsets.length - 1 }, (_, row) => {
    const line = documentAt(documents, row);
    const [, before, after] = LABEL.exec(line) ?? [];
    const text = line.replace(LABEL, '');
    if (hasLineLabel(text))
      throw new DataError(
        `${place(row)}: ${quote(line.trim())} has several labels, but a document has one class. Keep one.`,
      );
    names.push(before ?? after ?? '');
    return text;
  });
  return { documents: packDocuments(rest), names };
}
