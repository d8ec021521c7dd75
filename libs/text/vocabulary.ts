import { z } from 'zod';
import { checkWhole } from './checks.ts';
import { tokenize, TokenizerName, type Tokenizing } from './tokenize.ts';

export const StoredVocabulary = z.object({
  tokenizer: TokenizerName,
  lowercase: z.boolean(),
  unknown: z.string().nullable(),
  words: z.array(z.string()),
  counts: z.array(z.number()),
});
export type StoredVocabulary = z.infer<typeof StoredVocabulary>;

export interface VocabularyOptions extends Tokenizing {
  /** Rarer words are unknown. 1 by default. */
  minCount?: number;
  /** The most entries, with the specials and the unknown word. The commonest words are kept. */
  maxSize?: number;
  /** They get the first ids, in this order. */
  specials?: readonly string[];
  /** What stands for every other word: `<unk>` by default. With null, other words are dropped. */
  unknown?: string | null;
}

/** Words and their ids: the specials, the unknown word, then by falling count, and equal counts by code unit. */
export class Vocabulary {
  readonly words: readonly string[];
  /** How often each occurred. The unknown word counts all that it stands for. */
  readonly counts: readonly number[];
  readonly tokenizing: Required<Tokenizing>;
  /** -1 if there is no unknown word. */
  readonly unknownId: number;
  readonly #ids: Map<string, number>;

  /** Takes what `toJSON` gave. */
  constructor({ tokenizer, lowercase, unknown, words, counts }: StoredVocabulary) {
    this.#ids = new Map(words.map((word, id) => [word, id]));
    if (this.#ids.size !== words.length || counts.length !== words.length)
      throw new RangeError('A vocabulary must list each word once, with one count.');
    if (unknown !== null && !this.#ids.has(unknown))
      throw new RangeError(`The unknown word "${unknown}" is not among the vocabulary's words.`);
    this.words = words;
    this.counts = counts;
    this.tokenizing = { tokenizer, lowercase };
    this.unknownId = unknown === null ? -1 : this.#ids.get(unknown)!;
  }

  static fromTexts(texts: Iterable<string>, options: VocabularyOptions = {}): Vocabulary {
    const counts = new Map<string, number>();
    for (const text of texts)
      for (const token of tokenize(text, options)) counts.set(token, (counts.get(token) ?? 0) + 1);
    return Vocabulary.fromCounts(counts, options);
  }

  static fromCounts(counts: ReadonlyMap<string, number>, options: VocabularyOptions = {}): Vocabulary {
    const { tokenizer = 'words', lowercase = false, minCount = 1, maxSize, unknown = '<unk>' } = options;
    const reserved = new Set([...(options.specials ?? []), ...(unknown === null ? [] : [unknown])]);
    checkWhole('minCount', minCount, 1);
    if (maxSize !== undefined) checkWhole('maxSize', maxSize, reserved.size + 1);
    const common = [...counts]
      .filter(([word, count]) => count >= minCount && !reserved.has(word))
      .sort(([a, countA], [b, countB]) => countB - countA || (a < b ? -1 : 1));
    const words = [...reserved, ...common.map(([word]) => word)].slice(0, maxSize);
    const kept = words.map((word) => counts.get(word) ?? 0);
    if (unknown !== null) kept[words.indexOf(unknown)]! += sum(counts.values()) - sum(kept);
    return new Vocabulary({ tokenizer, lowercase, unknown, words, counts: kept });
  }

  get size(): number {
    return this.words.length;
  }

  has(word: string): boolean {
    return this.#ids.has(word);
  }

  /** `unknownId` for any other word. The word is taken as it is, and not tokenised. */
  id(word: string): number {
    return this.#ids.get(word) ?? this.unknownId;
  }

  word(id: number): string {
    const word = this.words[id];
    if (word === undefined)
      throw new RangeError(`${id} is not an id of this vocabulary: use 0 to ${this.size - 1}.`);
    return word;
  }

  /** Takes text, which it tokenises as its own text was, or tokens. */
  encode(text: string | readonly string[]): Int32Array {
    const tokens = typeof text === 'string' ? tokenize(text, this.tokenizing) : text;
    return Int32Array.from(tokens, (token) => this.id(token)).filter((id) => id >= 0);
  }

  decode(ids: ArrayLike<number>): string[] {
    return Array.from(ids, (id) => this.word(id));
  }

  toJSON(): StoredVocabulary {
    const unknown = this.words[this.unknownId] ?? null;
    return { ...this.tokenizing, unknown, words: [...this.words], counts: [...this.counts] };
  }
}

function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}
