import { SPLIT_CODES, type DatasetSummary, type Labels } from './dataset.ts';
import { counted, DataError, grouped } from './errors.ts';
import { groupBy } from './grouping.ts';

export const PARTS = ['train', 'val', 'test'] as const;
export type Part = (typeof PARTS)[number];

/** The share of rows for each missing part. A given training part gives up less. */
const SHARE_OF_UNASSIGNED = 0.2;
const SHARE_OF_GIVEN_TRAIN = 0.1;

/** SplitMix32. Stored files depend on its sequence, so it must not change. */
export function randomFractions(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
}

function rowsIn(split: Uint8Array, part: Part): Int32Array {
  return new Int32Array(split.length).map((_, row) => row).filter((row) => split[row] === SPLIT_CODES[part]);
}

function shuffledByClass(rows: Int32Array, labels: Labels, seed: number): number[][] {
  const random = randomFractions(seed);
  for (let i = rows.length - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [rows[i], rows[j]] = [rows[j]!, rows[i]!];
  }
  const classOfRow = rows.map((row) => labels.values[row]!);
  const { offsets, items } = groupBy(classOfRow, labels.classes.length, rows);
  return labels.classes.map((_, label) => Array.from(items.subarray(offsets[label], offsets[label + 1])));
}

/** Moves a share of each class from train to each of `parts`. Every class keeps a training row. */
function carve(split: Uint8Array, parts: readonly Part[], share: number, labels: Labels, seed: number): void {
  const pool = rowsIn(split, 'train');
  const classes = shuffledByClass(pool, labels, seed).map((rows) => ({ rows, quota: rows.length * share }));
  parts.forEach((part, done) => {
    const spare = classes.reduce((sum, { rows }) => sum + Math.max(0, rows.length - 1), 0);
    const partsLeft = parts.length - done;
    if (spare < partsLeft) {
      throw new DataError(
        `${counted(pool.length, 'labelled row')} in ${counted(labels.classes.length, 'class', 'classes')} are too ` +
          `few to make the ${parts.join(' and ')} part and still train on every class. ` +
          `Label more rows, give a whole split, or choose other labels with --label-column.`,
      );
    }
    let wanted = Math.min(Math.max(1, Math.round(pool.length * share)), Math.floor(spare / partsLeft));
    const take = (rows: number[], count: number): void => {
      for (let i = 0; i < count && wanted > 0 && rows.length > 1; i++, wanted--)
        split[rows.pop()!] = SPLIT_CODES[part];
    };
    for (const { rows, quota } of classes) take(rows, Math.floor(quota));
    for (const { rows } of classes.toSorted((a, b) => (b.quota % 1) - (a.quota % 1))) take(rows, 1);
  });
}

/** Makes the parts that `split` lacks, in place, and returns them. */
function complete(split: Uint8Array, labels: Labels, seed: number): Part[] {
  const missing = PARTS.filter((part) => !split.includes(SPLIT_CODES[part]));
  if (missing.length === 0) return missing;
  const lacksTrain = missing.includes('train');
  if (lacksTrain) {
    labels.values.forEach((label, row) => {
      if (label >= 0 && split[row] === SPLIT_CODES.none) split[row] = SPLIT_CODES.train;
    });
    if (!split.includes(SPLIT_CODES.train)) {
      throw new DataError('The split leaves no labelled row to train on. Mark some labelled rows as train.');
    }
  }
  const heldOut = missing.filter((part) => part !== 'train');
  carve(split, heldOut, lacksTrain ? SHARE_OF_UNASSIGNED : SHARE_OF_GIVEN_TRAIN, labels, seed);
  return missing;
}

function describeMade(made: readonly Part[], sizes: Record<Part, number>, seed: number): string {
  const parts = made.map((part) => `${grouped(sizes[part])} ${part}`).join(', ');
  const lacked = made.length === PARTS.length ? 'split' : `labelled ${made.join(' or ')} part`;
  const pool = made.includes('train') ? 'labelled rows in no part' : 'training rows';
  return (
    `The data has no ${lacked}, so a stratified one was made from the ${pool} with seed ${seed} (${parts}). ` +
    `It is stored with the dataset, so every trial uses the same one.`
  );
}

/** Gives every split all three parts, of labelled rows only. */
export function completeSplits(
  given: readonly Uint8Array[],
  labels: Labels,
  seed: number,
  notes: string[],
): { splits: Uint8Array[]; summary: NonNullable<DatasetSummary['split']> } {
  const originals = given.length > 0 ? given : [new Uint8Array(labels.values.length)];
  const splits = originals.map((split) =>
    split.map((code, row) => (labels.values[row]! < 0 ? SPLIT_CODES.none : code)),
  );
  const unlabelled = labels.values.filter((label) => label < 0).length;
  if (unlabelled > 0)
    notes.push(`Without a label, and so in no part of the split: ${counted(unlabelled, 'row')}.`);

  const [made = [], ...madeInOthers] = splits.map((split) => complete(split, labels, seed));
  const [train, val, test] = PARTS.map((part) => rowsIn(splits[0]!, part)) as [
    Int32Array,
    Int32Array,
    Int32Array,
  ];
  const sizes = { train: train.length, val: val.length, test: test.length };
  if (made.length > 0) notes.push(describeMade(made, sizes, seed));
  if (splits.length > 1) notes.push(`The data has ${splits.length} splits. The first is the default.`);
  if (madeInOthers.flat().length > 0)
    notes.push(`Parts that the other splits lack were made with seed ${seed}.`);
  const untrained = labels.classes.length - new Set(train.map((row) => labels.values[row]!)).size;
  if (untrained > 0) notes.push(`The training part has no row of ${counted(untrained, 'class', 'classes')}.`);

  const origin = made.length === 0 ? 'given' : made.length === PARTS.length ? 'made' : 'partly-made';
  return { splits, summary: { ...sizes, origin, count: splits.length } };
}

/** For labels that are kept whether or not anything can train on them. Undefined if they are too few for a split. */
export function completeSplitsIfAble(
  ...args: Parameters<typeof completeSplits>
): ReturnType<typeof completeSplits> | undefined {
  try {
    return completeSplits(...args);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    args[3].push('Too few rows have a label for a split, so nothing can train on it.');
    return undefined;
  }
}

/** A split from the rows of each part. */
export function splitFromParts(
  rowCount: number,
  parts: readonly (readonly [Part, Iterable<number>])[],
  place: (row: number) => string,
): Uint8Array {
  const split = new Uint8Array(rowCount);
  for (const [part, rows] of parts) {
    for (const row of rows) {
      if (split[row] !== SPLIT_CODES.none && split[row] !== SPLIT_CODES[part]) {
        throw new DataError(
          `${place(row)} is in both ${PARTS[split[row]! - 1]} and ${part}. Put it in one part.`,
        );
      }
      split[row] = SPLIT_CODES[part];
    }
  }
  return split;
}

const PART_WORDS = new Map<string, Part>([
  ['train', 'train'],
  ['training', 'train'],
  ['val', 'val'],
  ['valid', 'val'],
  ['validate', 'val'],
  ['validation', 'val'],
  ['dev', 'val'],
  ['test', 'test'],
  ['testing', 'test'],
]);

export function partNamed(word: string): Part | undefined {
  return PART_WORDS.get(word.toLowerCase());
}

/** The part that a word of the name gives, as in ptb.valid.txt. Undefined if it has none or several. */
export function partIn(name: string): Part | undefined {
  const parts = new Set(name.split(/[^a-z]+/i).flatMap((word) => partNamed(word) ?? []));
  return parts.size === 1 ? [...parts][0] : undefined;
}
