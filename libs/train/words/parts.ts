/** Which of a text's passages train, validate and test. */
import { SPLIT_CODES, type TextDataset, trainingDocuments } from '#data';
import { type Corpus, encodeCorpus, type Vocabulary } from '#text';
import { allRows } from '../rows.ts';
import { type Passage, passagesOf } from './passages.ts';

export type Part = 'train' | 'val' | 'test';

export interface TextPart {
  corpus: Corpus;
  passages: Passage[];
}

/** A part that the dataset lacks takes one training passage in so many, and more of a short text. */
const HELD_ONE_IN = { most: 100, least: 10 };
const WANTED_PASSAGES = 200;

/** `trained` is the corpus of the training documents, if it is at hand. */
export function textParts(
  dataset: TextDataset,
  vocabulary: Vocabulary,
  trained?: Corpus,
): Record<Part, TextPart> {
  const corpus = trained ?? encodeCorpus(dataset, vocabulary, trainingDocuments(dataset));
  const pool = passagesOf(corpus);
  const period = Math.max(
    HELD_ONE_IN.least,
    Math.min(HELD_ONE_IN.most, Math.floor(pool.length / WANTED_PASSAGES)),
  );
  const taken = new Set<number>();
  const heldOut = (part: Part, turn: number): TextPart => {
    const rows = allRows(dataset).filter((row) => dataset.splits[0]?.[row] === SPLIT_CODES[part]);
    if (rows.length > 0) {
      const own = encodeCorpus(dataset, vocabulary, rows);
      return { corpus: own, passages: passagesOf(own) };
    }
    taken.add(turn);
    return { corpus, passages: pool.filter((_, i) => i % period === turn) };
  };
  const [val, test] = [heldOut('val', 1), heldOut('test', 2)];
  return { val, test, train: { corpus, passages: pool.filter((_, i) => !taken.has(i % period)) } };
}
