/** Turns ids that are whole numbers into row numbers, without making strings of them. */
import { checkLimit } from '../limits.ts';
import { Words } from './words.ts';

export type Integers = Int32Array | Float64Array;

/** Up to this span of ids, an array maps them faster than a hash table does. */
const WIDEST_LOOKUP = 1 << 24;
const BATCH = 1 << 12;
const BOUNDS = Int32Array.from({ length: BATCH + 1 }, (_, i) => i * Float64Array.BYTES_PER_ELEMENT);

function rangeOf(arrays: readonly Integers[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const ids of arrays) {
    for (let i = 0; i < ids.length; i++) {
      if (ids[i]! < low) low = ids[i]!;
      if (ids[i]! > high) high = ids[i]!;
    }
  }
  return [low, high];
}

/** Each id is the word of its eight bytes. `codes` may share its memory with `ids`. */
function encode(words: Words, ids: Integers, codes: Int32Array): Int32Array {
  const batch = new Float64Array(BATCH);
  const bytes = Buffer.from(batch.buffer);
  for (let first = 0; first < ids.length; first += BATCH) {
    const count = Math.min(BATCH, ids.length - first);
    // Adding zero turns -0 into 0.
    for (let i = 0; i < count; i++) batch[i] = ids[first + i]! + 0;
    words.encode(
      { bytes, starts: BOUNDS.subarray(0, count), ends: BOUNDS.subarray(1) },
      codes.subarray(first),
    );
  }
  return codes;
}

/** `out[i]` becomes `table[keys[i] - low]`, or -1 where the table has no such place. */
export function translate(keys: Integers, table: Int32Array, out: Int32Array, low = 0): Int32Array {
  for (let i = 0; i < keys.length; i++) {
    const place = keys[i]! - low;
    out[i] = place >= 0 && place < table.length ? table[place]! : -1;
  }
  return out;
}

/** The position of each of `ids` among the distinct `known`, or -1. */
export function positionsAmong(known: Float64Array, ids: Integers): Int32Array {
  const rows = new Int32Array(ids.length);
  const [low, high] = rangeOf([known]);
  if (known.length === 0) return rows.fill(-1);
  if (high - low < WIDEST_LOOKUP) {
    const table = new Int32Array(high - low + 1).fill(-1);
    known.forEach((id, row) => (table[id - low] = row));
    return translate(ids, table, rows, low);
  }
  const words = new Words('The table');
  const table = new Int32Array(known.length);
  encode(words, known, new Int32Array(known.length)).forEach((code, row) => (table[code] = row));
  return translate(encode(words, ids, rows), table.subarray(0, known.length), rows);
}

/** Writes to each of `outs` the ranks of one of `columns`, whose memory it may share. Returns the distinct ids, ascending. */
export function rankIntegers(
  columns: readonly Integers[],
  outs: readonly Int32Array[],
  name: string,
): Float64Array {
  const [low, high] = rangeOf(columns);
  if (high - low < WIDEST_LOOKUP) {
    const ranks = new Int32Array(Math.max(0, high - low + 1));
    for (const ids of columns) for (let i = 0; i < ids.length; i++) ranks[ids[i]! - low] = 1;
    const distinct = new Float64Array(ranks.reduce((sum, isUsed) => sum + isUsed, 0));
    checkLimit('rows', distinct.length, name);
    for (let i = 0, rank = 0; i < ranks.length; i++) if (ranks[i]) distinct[(ranks[i] = rank++)] = low + i;
    columns.forEach((ids, i) => translate(ids, ranks, outs[i]!, low));
    return distinct;
  }
  const words = new Words(name);
  columns.forEach((ids, i) => encode(words, ids, outs[i]!));
  checkLimit('rows', words.count, name);
  const distinct = new Float64Array(words.spans.bytes.buffer, 0, words.count).slice().sort();
  const ranks = new Int32Array(words.count);
  encode(words, distinct, new Int32Array(words.count)).forEach((code, rank) => (ranks[code] = rank));
  for (const codes of outs) translate(codes, ranks, codes);
  return distinct;
}
