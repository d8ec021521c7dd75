/** From a dataset's documents to token ids. Each distinct piece of text is tokenised once. */
import type { Documents } from '#data';
import { cutPieces, type Pieces } from './pieces.ts';
import { tokenize, type Tokenizing } from './tokenize.ts';
import { Vocabulary, type VocabularyOptions } from './vocabulary.ts';

/** Document i is `ids.subarray(offsets[i], offsets[i + 1])`. */
export interface Corpus {
  ids: Int32Array;
  offsets: Int32Array;
}

interface TokenizedPieces extends Pieces {
  /** Per distinct piece. */
  tokens: string[][];
  occurrences: Int32Array;
}

function tokenized(documents: Documents, tokenizing: Tokenizing, rows?: ArrayLike<number>): TokenizedPieces {
  rows ??= Int32Array.from({ length: documents.offsets.length - 1 }, (_, row) => row);
  const pieces = cutPieces(documents, rows, tokenizing.tokenizer === 'characters');
  const { distinct, sequence } = pieces;
  const occurrences = new Int32Array(distinct.length);
  for (let i = 0; i < sequence.length; i++) occurrences[sequence[i]!]!++;
  return { ...pieces, occurrences, tokens: distinct.map((piece) => tokenize(piece, tokenizing)) };
}

function encoded(
  { tokens, occurrences, sequence, offsets: pieceOffsets }: TokenizedPieces,
  vocabulary: Vocabulary,
): Corpus {
  const starts = new Int32Array(tokens.length + 1);
  const known: number[] = [];
  let total = 0;
  tokens.forEach((ofPiece, piece) => {
    for (const token of ofPiece) {
      const id = vocabulary.id(token);
      if (id >= 0) known.push(id);
    }
    starts[piece + 1] = known.length;
    total += occurrences[piece]! * (known.length - starts[piece]!);
  });
  const [ids, offsets] = [new Int32Array(total), new Int32Array(pieceOffsets.length)];
  for (let row = 1, i = 0, count = 0; row < offsets.length; row++) {
    for (const end = pieceOffsets[row]!; i < end; i++) {
      const piece = sequence[i]!;
      for (let at = starts[piece]!; at < starts[piece + 1]!; at++) ids[count++] = known[at]!;
    }
    offsets[row] = count;
  }
  return { ids, offsets };
}

/** The ids of the documents `rows`, or of all. */
export function encodeCorpus(documents: Documents, vocabulary: Vocabulary, rows?: ArrayLike<number>): Corpus {
  return encoded(tokenized(documents, vocabulary.tokenizing, rows), vocabulary);
}

/** A vocabulary of the documents `rows`, or of all, and their ids. */
export function buildCorpus(
  documents: Documents,
  options: VocabularyOptions = {},
  rows?: ArrayLike<number>,
): Corpus & { vocabulary: Vocabulary } {
  const pieces = tokenized(documents, options, rows);
  const counts = new Map<string, number>();
  pieces.tokens.forEach((ofPiece, piece) => {
    for (const token of ofPiece) counts.set(token, (counts.get(token) ?? 0) + pieces.occurrences[piece]!);
  });
  const vocabulary = Vocabulary.fromCounts(counts, options);
  return { ...encoded(pieces, vocabulary), vocabulary };
}
