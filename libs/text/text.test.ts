import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { textDataset } from '#data';
import {
  bagOfWords,
  buildCorpus,
  corpusBleu,
  encodeCorpus,
  pad,
  sentenceBleu,
  sequenceMask,
  skipGramBatches,
  tokenize,
  TokenizerName,
  tokenSampler,
  unpad,
  Vocabulary,
  withEnds,
  withoutEnds,
} from './index.ts';

const SEEDED = { seed: 7, numRuns: 100 };
const lists = (rows) => rows.map((row) => [...row]);

describe('tokenize', () => {
  it.each([
    ['whitespace', ' a,b\u00a0<unk>\n c ', ['a,b', '<unk>', 'c']],
    ['words', "Don't pay $1,250.50, Zoe\u0308!", ["Don't", 'pay', '$', '1,250.50', ',', 'Zoë', '!']],
    ['words', "'नमस्ते' 東京へgo 👩🏽‍🚀🇳🇴", ["'", 'नमस्ते', "'", '東', '京', 'へ', 'go', '👩🏽‍🚀', '🇳🇴']],
    ['characters', 'e\u0301 😀\n', ['é', ' ', '😀', '\n']],
  ])('%s cuts %j', (tokenizer, text, tokens) => expect(tokenize(text, { tokenizer })).toEqual(tokens));

  it('names the tokenizers', () => {
    expect(() => tokenize('a', { tokenizer: 'constructor' })).toThrow('Use whitespace, words, characters');
  });
});

describe('a vocabulary', () => {
  const texts = ['b __proto__ B constructor', '__proto__ <unk> a b a rare'];
  const options = { tokenizer: 'whitespace', lowercase: true, minCount: 2, specials: ['<pad>'] };

  it('orders by count, counts what is unknown, and survives JSON', () => {
    const vocabulary = new Vocabulary(JSON.parse(JSON.stringify(Vocabulary.fromTexts(texts, options))));
    expect(vocabulary.words).toEqual(['<pad>', '<unk>', 'b', '__proto__', 'a']);
    expect(vocabulary.counts).toEqual([0, 3, 3, 2, 2]);
    expect([...vocabulary.encode('A toString __proto__')]).toEqual([4, 1, 3]);
    expect(vocabulary.decode([2, 1])).toEqual(['b', '<unk>']);
    expect(() => vocabulary.decode([5])).toThrow('use 0 to 4');
  });

  it('keeps the commonest words, and can drop the others', () => {
    const vocabulary = Vocabulary.fromTexts(texts, { ...options, maxSize: 2, unknown: null });
    expect(vocabulary.decode(vocabulary.encode('a b c'))).toEqual(['b']);
    expect(() => Vocabulary.fromTexts(texts, { ...options, maxSize: 2 })).toThrow('at least 3');
  });

  it('is the same from a dataset as from its strings, and so are the ids', () => {
    const unit = fc.constantFrom(..."aAΣ1.,' \n\t\u00a0\u0301\u200d\x01東😀");
    const settings = fc.record({
      tokenizer: fc.constantFrom(...TokenizerName.options),
      lowercase: fc.boolean(),
      minCount: fc.integer({ min: 1, max: 2 }),
      unknown: fc.constantFrom('<unk>', null),
    });
    fc.assert(
      fc.property(fc.array(fc.string({ unit, maxLength: 30, size: 'max' })), settings, (documents, how) => {
        const { ids, offsets, vocabulary } = buildCorpus(textDataset(documents), how);
        expect(vocabulary.toJSON()).toEqual(Vocabulary.fromTexts(documents, how).toJSON());
        expect(documents.map((_, i) => ids.slice(offsets[i], offsets[i + 1]))).toEqual(
          documents.map((text) => vocabulary.encode(text)),
        );
      }),
      SEEDED,
    );
  });

  it('tells many words apart, and counts the chosen documents only', () => {
    const words = Array.from({ length: 5000 }, (_, i) => `w${i}`);
    const dataset = textDataset(['w1 held w1 out', [...words, ...words].join(' ')]);
    const { vocabulary, ids } = buildCorpus(dataset, { minCount: 2 }, [1]);
    expect(vocabulary.decode(ids)).toEqual([...words, ...words]);
    const { offsets, columns, values } = bagOfWords(
      encodeCorpus(dataset, vocabulary, [0, 0]),
      vocabulary.size,
    );
    expect(lists([offsets, columns, values])).toEqual([
      [0, 2, 4],
      [0, 2, 0, 2],
      [2, 2, 2, 2],
    ]);
  });
});

describe('padding', () => {
  const sequences = [[5, 6, 7], [8], []];

  it.each([
    [{}, '567 800 000', '111 100 000'],
    [{ side: 'before', length: 2, padId: 9 }, '56 98 99', '11 01 00'],
    [{ truncate: 'before', length: 4, startId: 1, endId: 2 }, '1672 1820 1200', '1111 1110 1100'],
  ])('pads with %j', (options, ids, mask) => {
    const padded = pad(sequences, options);
    expect([padded.ids.join(''), padded.mask.join('')]).toEqual(
      [ids, mask].map((rows) => rows.replaceAll(' ', '')),
    );
    expect(padded.shape).toEqual([3, ids.indexOf(' ')]);
  });

  it('is undone by the mask, or by the id of padding where no sequence has it', () => {
    fc.assert(
      fc.property(fc.array(fc.array(fc.nat(3))), fc.constantFrom('before', 'after'), (given, side) => {
        expect(lists(unpad(pad(given, { side })))).toEqual(given);
        const { ids, shape } = pad(given, { side, padId: -1, startId: 8, endId: 9 });
        const rows = unpad({ ids, shape }, { side, padId: -1 });
        expect(lists(rows.map((row) => withoutEnds(row, { startId: 8, endId: 9 })))).toEqual(given);
      }),
      SEEDED,
    );
  });

  it('adds ends, cuts at the first end, and masks by length', () => {
    expect([...withEnds([4], { startId: 0 })]).toEqual([0, 4]);
    expect([...withoutEnds([1, 4, 2, 5, 2], { startId: 1, endId: 2 })]).toEqual([4]);
    expect([...sequenceMask([1, 3], 2)]).toEqual([1, 0, 1, 1]);
    expect(() => pad(sequences, { length: 1, startId: 1, endId: 2 })).toThrow('length is 1');
    expect(() => pad(sequences, { side: 'post' })).toThrow('Use before or after');
  });
});

describe('skip-gram batches', () => {
  const corpus = { ids: Int32Array.of(1, 2, 3, 4, 5, 6, 7), offsets: Int32Array.of(0, 4, 4, 5, 7) };
  const pairsOf = (options) =>
    Array.from(skipGramBatches(corpus, options), ({ centres, contexts }) =>
      Array.from(centres, (centre, i) => 10 * centre + contexts[i]),
    );

  it('hold every pair within the window and the document', () => {
    expect(pairsOf({ window: 2, batchSize: 5 })).toEqual([
      [12, 13, 21, 23, 24],
      [31, 32, 34, 42, 43],
      [67, 76],
    ]);
  });

  it('draw contexts evenly', () => {
    const draws = Array.from(
      { length: 900 },
      (_, seed) => pairsOf({ window: 2, batchSize: 9, contextsPerCentre: 1, seed })[0],
    );
    expect(draws.every((pairs) => pairs.length === 6)).toBe(true);
    const counts = [21, 23, 24].map((pair) => draws.filter((pairs) => pairs[1] === pair).length);
    expect(chiSquared(counts, [1, 1, 1])).toBeLessThan(CRITICAL[2]);
  });
});

/** By degrees of freedom, at p = 0.001. */
const CRITICAL = { 2: 13.82, 4: 18.47 };

function chiSquared(counts, weights) {
  const sum = (values) => values.reduce((a, b) => a + b);
  const expected = weights.map((weight) => (weight * sum(counts)) / sum(weights));
  return sum(
    counts.map((count, i) => (count === expected[i] ? 0 : (count - expected[i]) ** 2 / expected[i])),
  );
}

describe('sampling', () => {
  const logits = [1, 4, 0, 2, 2, 3].map((weight) => 1000 + Math.log(weight));
  const draw = (options, length) => Array.from({ length }, tokenSampler(options).bind(null, logits));

  it.each([
    [{}, [1, 4, 0, 2, 2, 3]],
    [{ temperature: 0.5 }, [1, 16, 0, 4, 4, 9]],
    [{ temperature: 2, topK: 3 }, [0, 2, 0, Math.SQRT2, 0, Math.sqrt(3)]],
  ])('follows the distribution with %j', (options, weights) => {
    const draws = draw(options, 10_000);
    const counts = weights.map((_, id) => draws.filter((drawn) => drawn === id).length);
    expect(chiSquared(counts, weights)).toBeLessThan(CRITICAL[weights.filter(Boolean).length - 1]);
  });

  it('repeats by seed, is greedy at 0, and refuses what is no distribution', () => {
    expect(draw({ seed: 1 }, 20)).toEqual(draw({ seed: 1 }, 20));
    expect(draw({ seed: 1 }, 20)).not.toEqual(draw({ seed: 2 }, 20));
    expect(draw({ temperature: 0 }, 3)).toEqual([1, 1, 1]);
    expect(() => tokenSampler()([0, NaN])).toThrow('logits is NaN');
    expect(() => tokenSampler({ temperature: -1 })).toThrow('temperature is -1');
  });
});

describe('BLEU', () => {
  const { pairs, answers } = JSON.parse(
    readFileSync(new URL('../../test/oracle/bleu.json', import.meta.url), 'utf8'),
  );
  const near = (values) => values.map((value) => expect.closeTo(value, 7));

  it.each(answers)("equals sacreBLEU's with $options", ({ options, corpus, sentences }) => {
    const all = corpusBleu(
      pairs.map(([hypothesis]) => hypothesis),
      pairs.map(([, references]) => references),
      options,
    );
    expect([
      all.score,
      all.brevityPenalty,
      all.hypothesisLength,
      all.referenceLength,
      ...all.precisions,
    ]).toEqual(near(corpus));
    expect(pairs.map((pair) => sentenceBleu(...pair, options).score)).toEqual(near(sentences));
  });

  it('refuses references that do not pair with the hypotheses', () => {
    expect(() => corpusBleu(['a', 'b'], [['a', 'b']])).toThrow('2 hypotheses, but references for 1');
  });
});
