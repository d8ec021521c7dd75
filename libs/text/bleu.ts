/** BLEU (Papineni et al., 2002), with the tokenising, smoothing and defaults of sacreBLEU 2. */
import { checkWhole } from './checks.ts';

/** Python's white space, which differs from JavaScript's in a few control characters. */
// oxlint-disable-next-line no-control-regex
const SPACE = /[\p{White_Space}\x1c-\x1f]/u;

/** The rules of mteval-v13a, in their order. */
const RULES_13A: readonly [string | RegExp, string][] = [
  ['<skipped>', ''],
  ['-\n', ''],
  ['&quot;', '"'],
  ['&amp;', '&'],
  ['&lt;', '<'],
  ['&gt;', '>'],
  [/[!"#$%&()*+/:;<=>?@[\\\]^_`{|}~]/g, ' $& '],
  [/(\D)([.,])/g, '$1 $2 '],
  [/([.,])(\D)/g, ' $1 $2'],
  [/(\d)-/g, '$1 - '],
];

const splitAtSpaces = (text: string): string[] => text.split(SPACE).filter((word) => word !== '');

const TOKENIZERS = {
  '13a': (text: string) =>
    splitAtSpaces(RULES_13A.reduce((line, [from, to]) => line.replaceAll(from, to), ` ${text} `)),
  none: splitAtSpaces,
  char: (text: string) => Array.from(splitAtSpaces(text).join('')),
};

/** Each method's default value. */
const SMOOTHINGS = { exp: 0, floor: 0.1, 'add-k': 1, none: 0 };

export interface BleuOptions {
  /** `13a` by default. `none` splits at white space. */
  tokenizer?: keyof typeof TOKENIZERS;
  lowercase?: boolean;
  /** For an order without a match (Chen and Cherry, 2014). `exp` by default. */
  smoothing?: keyof typeof SMOOTHINGS;
  smoothingValue?: number;
  /** The longest n-grams: 4 by default. */
  maxOrder?: number;
  /** Leaves out the orders that the hypotheses are too short for. The default for a sentence. */
  effectiveOrder?: boolean;
}

export interface Bleu {
  /** From 0 to 100. */
  score: number;
  /** In percent, for each order. */
  precisions: number[];
  brevityPenalty: number;
  hypothesisLength: number;
  referenceLength: number;
}

function entry<Table extends object>(what: string, table: Table, name: keyof Table): Table[keyof Table] {
  if (Object.hasOwn(table, name)) return table[name];
  throw new RangeError(`"${String(name)}" is not a ${what} of BLEU. Use ${Object.keys(table).join(', ')}.`);
}

function trimEnd(text: string): string {
  let end = text.length;
  while (end > 0 && SPACE.test(text[end - 1]!)) end--;
  return text.slice(0, end);
}

function countNgrams(tokens: readonly string[], order: number): Map<string, number> {
  const counts = new Map<string, number>();
  for (let at = 0; at + order <= tokens.length; at++) {
    const ngram = tokens.slice(at, at + order).join(' ');
    counts.set(ngram, (counts.get(ngram) ?? 0) + 1);
  }
  return counts;
}

/** An n-gram matches at most as often as any one reference has it. */
function clippedMatches(hypothesis: string[], references: string[][], order: number): number {
  const allowed = references.map((reference) => countNgrams(reference, order));
  let matches = 0;
  for (const [ngram, count] of countNgrams(hypothesis, order))
    matches += Math.min(count, Math.max(...allowed.map((counts) => counts.get(ngram) ?? 0)));
  return matches;
}

/** They stop before the first order of which the hypotheses have no n-gram. */
function smoothedPrecisions(
  matches: number[],
  totals: number[],
  { smoothing = 'exp', smoothingValue }: BleuOptions,
): number[] {
  const usual = entry('smoothing', SMOOTHINGS, smoothing);
  const value = smoothingValue ?? usual;
  const precisions: number[] = [];
  for (let i = 0, halved = 1; i < totals.length && matches[0]! > 0; i++) {
    const added = smoothing === 'add-k' && i > 0 ? value : 0;
    let matched = matches[i]! + added;
    if (totals[i]! + added === 0) break;
    if (matched === 0 && smoothing === 'exp') matched = halved /= 2;
    if (matched === 0 && smoothing === 'floor') matched = value;
    precisions.push((100 * matched) / (totals[i]! + added));
  }
  return precisions;
}

/** `references[i]` is the reference of `hypotheses[i]`, or a list of them. sacreBLEU's lists run the other way. */
export function corpusBleu(
  hypotheses: readonly string[],
  references: readonly (string | readonly string[])[],
  options: BleuOptions = {},
): Bleu {
  const { tokenizer = '13a', lowercase = false, maxOrder = 4, effectiveOrder = false } = options;
  checkWhole('maxOrder', maxOrder, 1);
  if (hypotheses.length !== references.length) {
    throw new RangeError(
      `There are ${hypotheses.length} hypotheses, but references for ${references.length}. Give each hypothesis its own list.`,
    );
  }
  const split = entry('tokenizer', TOKENIZERS, tokenizer);
  const tokensOf = (text: string): string[] => split(trimEnd(lowercase ? text.toLowerCase() : text));
  const perOrder = (): number[] => Array.from({ length: maxOrder }, () => 0);
  const [matches, totals] = [perOrder(), perOrder()];
  let referenceLength = 0;
  hypotheses.forEach((text, i) => {
    const [hypothesis, own] = [tokensOf(text), [references[i]!].flat().map(tokensOf)];
    if (own.length === 0) throw new RangeError(`Hypothesis ${i} has no reference. Give it at least one.`);
    const distance = (length: number): number => Math.abs(length - hypothesis.length);
    referenceLength += own.map(({ length }) => length).sort((a, b) => distance(a) - distance(b) || a - b)[0]!;
    for (let order = 1; order <= maxOrder; order++) {
      matches[order - 1]! += clippedMatches(hypothesis, own, order);
      totals[order - 1]! += Math.max(0, hypothesis.length - order + 1);
    }
  });
  const hypothesisLength = totals[0]!;
  const brevityPenalty =
    hypothesisLength < referenceLength ? Math.exp(1 - referenceLength / hypothesisLength) : 1;
  const reached = smoothedPrecisions(matches, totals, options);
  const precisions = perOrder().map((_, i) => reached[i] ?? 0);
  const counted = effectiveOrder && reached.length > 0 ? reached : precisions;
  const meanLog = counted.reduce((sum, precision) => sum + Math.log(precision), 0) / counted.length;
  return {
    score: brevityPenalty * Math.exp(meanLog),
    precisions,
    brevityPenalty,
    hypothesisLength,
    referenceLength,
  };
}

export function sentenceBleu(
  hypothesis: string,
  references: string | readonly string[],
  options: BleuOptions = {},
): Bleu {
  return corpusBleu([hypothesis], [references], {
    ...options,
    effectiveOrder: options.effectiveOrder ?? true,
  });
}
