import type { AnalogySection } from '#data';
import { call, linear, scope, type Tensor, tensor } from '#tensor';
import type { Vocabulary } from '#text';

/** Every fifth question validates, so that choosing a model by them leaves the others for the test. */
const VALIDATING = 5;
/** As word2vec's and gensim's scripts have it, only so many of the commonest words ask and answer. */
const COMMONEST = 300_000;
const COSINES_AT_ONCE = 1 << 23;

export type QuestionPart = 'val' | 'test' | 'all';

/** As the vocabulary's own text was read. -1 for a word that has no vector of its own. */
export function idOfWord(vocabulary: Vocabulary, word: string): number {
  const written = (vocabulary.tokenizing.lowercase ? word.toLowerCase() : word).normalize();
  return vocabulary.has(written) ? vocabulary.id(written) : -1;
}

/**
 * The share of questions "a is to b as c is to d" for which d is nearest to b - a + c, the three themselves aside
 * (Mikolov et al., 2013). Questions with an unknown word are not asked. `directions` have length 1.
 */
export function scoreAnalogies(
  directions: Tensor,
  vocabulary: Vocabulary,
  sections: readonly AnalogySection[],
  part: QuestionPart,
): { analogy_accuracy: number; analogies: number } | undefined {
  const known = Math.min(vocabulary.size, COMMONEST);
  const asked = sections
    .flatMap(({ questions }) => questions)
    .filter((_, i) => part === 'all' || (i % VALIDATING === 0) === (part === 'val'))
    .map((question) => question.map((word) => idOfWord(vocabulary, word)))
    .filter((ids) => ids.every((id) => id >= 0 && id < known));
  if (asked.length === 0) return undefined;
  let right = 0;
  for (let first = 0, size = Math.ceil(COSINES_AT_ONCE / known); first < asked.length; first += size) {
    scope(() => {
      const batch = asked.slice(first, first + size);
      const vectorsAt = (place: number): Tensor =>
        directions.indexSelect(0, tensor(Int32Array.from(batch, (ids) => ids[place]!)).to(directions.device));
      const cosines = linear(
        vectorsAt(1).sub(vectorsAt(0)).add(vectorsAt(2)),
        directions.narrow(0, 0, known),
      );
      const count = Math.min(4, known);
      const nearest = call<[Tensor, Tensor]>('aten::topk', cosines, count)[1].toArray();
      batch.forEach((ids, i) => {
        const answer = nearest.slice(i * count, (i + 1) * count).find((id) => !ids.slice(0, 3).includes(id));
        if (answer === ids[3]) right++;
      });
    });
  }
  return { analogy_accuracy: right / asked.length, analogies: asked.length };
}
