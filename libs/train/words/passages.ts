/** Text as skip-gram trains on it: passages, from which each batch draws its words, windows and negatives. */
import { z } from 'zod';
import { call, type Tensor, tensor } from '#tensor';
import type { Corpus, Vocabulary } from '#text';
import { ConfigError } from '../errors.ts';

/** Short enough for a batch to mix many, and long enough to cut few windows. */
const LONGEST_PASSAGE = 256;
/** All pairs of a word share its negatives. Drawing more, at a lower weight each, takes out the noise that this adds. */
const DRAWS_PER_NEGATIVE = 3;
/** A step takes about 40 bytes for each. */
const MAX_TERMS = 100_000_000;

export const WindowParams = z.object({
  window: z
    .int()
    .min(1)
    .max(LONGEST_PASSAGE)
    .default(5)
    .describe('Each word is paired with those up to a random distance, of at most this'),
  negatives: z.int().min(1).max(1000).default(5).describe('Random words that count against each pair'),
  subsample: z
    .number()
    .min(0)
    .max(1)
    .default(1e-4)
    .describe('Words with a larger share of the text are often skipped. 0 skips none'),
});
export type WindowParams = z.infer<typeof WindowParams>;

/** Where a passage starts and ends among the corpus's ids. */
export type Passage = readonly [start: number, end: number];

/** A document of one word has no pair. */
export function passagesOf({ offsets }: Corpus): Passage[] {
  const passages: Passage[] = [];
  for (let row = 1; row < offsets.length; row++) {
    for (let start = offsets[row - 1]!; start + 1 < offsets[row]!; start += LONGEST_PASSAGE)
      passages.push([start, Math.min(start + LONGEST_PASSAGE, offsets[row]!)]);
  }
  return passages;
}

export const wordsIn = (passages: readonly Passage[]): number =>
  passages.reduce((sum, [start, end]) => sum + end - start, 0);

/** Walker's alias method: a uniform draw w stays with probability `ownShares[w]`, and else becomes `aliases[w]`. */
export function aliasTable(weights: readonly number[]): { ownShares: Float32Array; aliases: Int32Array } {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const shares = weights.map((weight) => (weight * weights.length) / total);
  const aliases = Int32Array.from(shares.keys());
  const [light, heavy] = [
    Array.from(aliases.filter((word) => shares[word]! < 1)),
    Array.from(aliases.filter((word) => shares[word]! >= 1)),
  ];
  while (light.length > 0 && heavy.length > 0) {
    const [small, large] = [light.pop()!, heavy.at(-1)!];
    aliases[small] = large;
    if ((shares[large]! -= 1 - shares[small]!) < 1) light.push(heavy.pop()!);
  }
  return { ownShares: Float32Array.from(shares), aliases };
}

/** Make one inside an arena, which then frees it. */
export class Windows {
  readonly #tables: Tensor[];
  readonly #words: Tensor;

  constructor(
    { ids }: Corpus,
    { counts }: Vocabulary,
    private readonly params: WindowParams,
  ) {
    const threshold = params.subsample * counts.reduce((sum, count) => sum + count, 0);
    const keep = Float32Array.from(counts, (count) =>
      threshold > 0 && count > 0 ? Math.sqrt(threshold / count) + threshold / count : 1,
    );
    const { ownShares, aliases } = aliasTable(counts.map((count) => count ** 0.75));
    this.#words = tensor(ids);
    this.#tables = [keep, ownShares, aliases].map((values) => tensor(values));
  }

  /** Runs of whole passages with about `size` words each. */
  *batches(passages: readonly Passage[], size: number): Generator<readonly Passage[]> {
    const { window, negatives } = this.params;
    const most = Math.floor(MAX_TERMS / (2 * window + negatives * DRAWS_PER_NEGATIVE));
    if (size > most && wordsIn(passages) > most)
      throw new ConfigError(
        `batch_size is ${size}, but a step holds only ${most} words. Lower batch_size, window or negatives.`,
      );
    for (let first = 0, last = 0; first < passages.length; first = last) {
      for (let words = 0; last < passages.length && words < size; last++)
        words += passages[last]![1] - passages[last]![0];
      yield passages.slice(first, last);
    }
  }

  /** The arguments of `SkipGram.forward`. Undefined if every word was skipped. */
  draw(
    passages: readonly Passage[],
    seed: number,
  ):
    | [words: Tensor, negatives: Tensor, window: number, rest: { reach: Tensor; negativeWeight: number }]
    | undefined {
    const { window, negatives } = this.params;
    const [starts, ends] = [0, 1].map((side) =>
      tensor(Int32Array.from(passages, (passage) => passage[side]!)),
    );
    const [words, noise, reach] = call<[Tensor, Tensor, Tensor]>(
      'runyard::draw_windows',
      this.#words,
      starts,
      ends,
      ...this.#tables,
      window,
      negatives * DRAWS_PER_NEGATIVE,
      seed,
    );
    return words.numel > 0
      ? [words, noise, window, { reach, negativeWeight: 1 / DRAWS_PER_NEGATIVE }]
      : undefined;
  }
}
