import { stack, type Tensor } from '#tensor';
import type { Vocabulary } from '#text';
import { nearestTo, type Probe } from '../embedding/nearest.ts';
import { withUnitLength } from '../embedding/scores.ts';
import { ConfigError } from '../errors.ts';
import type { PartnerPredictions, PredictionQuery } from '../recipe.ts';
import { idOfWord } from './analogies.ts';

/** An id is a word, or a sum such as "king - man + woman". */
export function nearestWords(
  vocabulary: Vocabulary,
  directions: Tensor,
  query: PredictionQuery,
): Promise<PartnerPredictions> {
  const probeFor = (sum: string): Probe => {
    const pieces = ['+', ...sum.trim().split(/\s+([+-])\s+/)];
    const words = pieces.filter((_, i) => i % 2 === 1);
    const rows = words.map((word) => idOfWord(vocabulary, word));
    if (rows.includes(-1)) {
      throw new ConfigError(
        `The model has no vector for ${JSON.stringify(words[rows.indexOf(-1)])}, which was too rare in its text. ` +
          `Ask for a word such as ${JSON.stringify(vocabulary.word(0))}, or a sum such as "king - man + woman".`,
      );
    }
    const terms = (): Tensor[] =>
      rows.map((row, i) => directions.select(0, row).mul(pieces[2 * i] === '-' ? -1 : 1));
    return { rows, direction: () => withUnitLength(stack(terms()).sum(0, true)).flatten() };
  };
  return nearestTo((query.ids ?? []).map(probeFor), vocabulary.words, directions, query);
}
