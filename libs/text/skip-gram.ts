import { randomFractions } from '#data';
import { checkWhole } from './checks.ts';
import type { Corpus } from './corpus.ts';

export interface SkipGramOptions {
  /** Tokens on each side of the centre. */
  window: number;
  batchSize: number;
  /** Draws this many of each centre's contexts without replacement. All by default. */
  contextsPerCentre?: number;
  seed?: number;
}

/** Pairs of a token and one near it in the same document, in the text's order. The last batch may be smaller. */
export function* skipGramBatches(
  { ids, offsets }: Corpus,
  { window, batchSize, contextsPerCentre = 2 * window, seed = 0 }: SkipGramOptions,
): Generator<{ centres: Int32Array; contexts: Int32Array }> {
  checkWhole('window', window, 1);
  checkWhole('batchSize', batchSize, 1);
  checkWhole('contextsPerCentre', contextsPerCentre, 1);
  const random = randomFractions(seed);
  let [centres, contexts, size] = [new Int32Array(batchSize), new Int32Array(batchSize), 0];
  for (let document = 0; document + 1 < offsets.length; document++) {
    const [start, end] = [offsets[document]!, offsets[document + 1]!];
    for (let centre = start; centre < end; centre++) {
      const first = Math.max(start, centre - window);
      let left = Math.min(end - 1, centre + window) - first;
      // Selection sampling: each context is taken with the chance wanted / left.
      for (let at = first, wanted = Math.min(contextsPerCentre, left); wanted > 0; at++) {
        if (at === centre || random() * left-- >= wanted) continue;
        wanted--;
        centres[size] = ids[centre]!;
        contexts[size++] = ids[at]!;
        if (size < batchSize) continue;
        yield { centres, contexts };
        [centres, contexts, size] = [new Int32Array(batchSize), new Int32Array(batchSize), 0];
      }
    }
  }
  if (size > 0) yield { centres: centres.subarray(0, size), contexts: contexts.subarray(0, size) };
}
