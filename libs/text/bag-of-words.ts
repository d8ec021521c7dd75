import type { SparseFeatures } from '#data';
import type { Corpus } from './corpus.ts';

/** A row per document, with how often it has each of `width` ids. */
export function bagOfWords({ ids, offsets: starts }: Corpus, width: number): SparseFeatures {
  const offsets = new Int32Array(starts.length);
  // Each document is sorted in place, and its distinct ids then move down over what was read before.
  const columns = ids.slice();
  const values = new Float32Array(ids.length);
  let size = 0;
  for (let row = 1; row < starts.length; row++) {
    let previous = -1;
    for (const id of columns.subarray(starts[row - 1], starts[row]).sort()) {
      if (id < 0 || id >= width)
        throw new RangeError(`The id ${id} is not among the ${width} of the vocabulary.`);
      if (id !== previous) columns[size++] = previous = id;
      values[size - 1]!++;
    }
    offsets[row] = size;
  }
  return { layout: 'sparse', width, offsets, columns: columns.slice(0, size), values: values.slice(0, size) };
}
