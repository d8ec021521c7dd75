/** How good word vectors are: on text that they were not trained on, and on analogies. */
import type { AnalogySection } from '#data';
import type { SkipGram } from '#models';
import { noGrad, scope, type Tensor } from '#tensor';
import type { Vocabulary } from '#text';
import { withUnitLength } from '../embedding/scores.ts';
import { areaUnderRoc } from '../metrics.ts';
import type { Metrics } from '../run.ts';
import { type QuestionPart, scoreAnalogies } from './analogies.ts';
import type { Passage, Windows } from './passages.ts';

const SCORED_WORDS = 100_000;
const SEED = 0;

export interface HeldOut {
  windows: Windows;
  passages: readonly Passage[];
}

/** `auc` is how well cosines tell the next word from one that is half of the text away. */
function scoreText(
  network: SkipGram,
  directions: Tensor,
  { windows, passages }: HeldOut,
): Metrics | undefined {
  const [batch] = windows.batches(passages, SCORED_WORDS);
  const drawn = batch && windows.draw(batch, SEED);
  if (!drawn) return undefined;
  const [words, , , { reach }] = drawn;
  const places = reach.select(0, 0).select(1, 1).positions();
  if (places.numel === 0) return undefined;
  const vectorsAt = (at: Tensor): Tensor =>
    directions.indexSelect(0, words.flatten().indexSelect(0, at).to(directions.device));
  const cosines = (others: Tensor): Tensor => vectorsAt(places).mul(vectorsAt(others)).sum(1).to('cpu');
  const far = places.add(words.numel >> 1).remainder(words.numel);
  return {
    loss: network.forward(...drawn).loss.item(),
    auc: areaUnderRoc(cosines(places.add(1)), cosines(far)),
  };
}

export function scoreWords(
  network: SkipGram,
  vocabulary: Vocabulary,
  {
    text,
    analogies = [],
    part,
  }: { text: HeldOut; analogies?: readonly AnalogySection[]; part: QuestionPart },
): Metrics {
  return scope(() =>
    noGrad(() => {
      const directions = withUnitLength(network.centers.detach());
      return {
        ...scoreText(network, directions, text),
        ...scoreAnalogies(directions, vocabulary, analogies, part),
      };
    }),
  );
}
