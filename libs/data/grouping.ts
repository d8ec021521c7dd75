/** The items of group g are `items[offsets[g]]` up to `items[offsets[g + 1]]`, in their original order. */
export interface Groups {
  offsets: Int32Array;
  items: Int32Array;
}

/** A counting sort of `items` (by default, the positions) by `keys`, which lie in [0, groupCount). */
export function groupBy(keys: Int32Array, groupCount: number, items?: Int32Array): Groups {
  const offsets = new Int32Array(groupCount + 1);
  for (let i = 0; i < keys.length; i++) offsets[keys[i]! + 1]!++;
  for (let group = 0; group < groupCount; group++) offsets[group + 1]! += offsets[group]!;
  const next = offsets.slice();
  const sorted = new Int32Array(keys.length);
  for (let i = 0; i < keys.length; i++) sorted[next[keys[i]!]!++] = items ? items[i]! : i;
  return { offsets, items: sorted };
}

const MOST_BUCKETS = 1 << 12;
const FEWEST_TO_BUCKET = 24;

function sortByInsertion(keys: Float64Array, order: Int32Array, from: number, to: number): void {
  for (let i = from + 1; i < to; i++) {
    const item = order[i]!;
    let at = i;
    for (; at > from && keys[order[at - 1]!]! > keys[item]!; at--) order[at] = order[at - 1]!;
    order[at] = item;
  }
}

/** Deals `order[from..to)` into buckets of equal width, and those again. A comparing sort takes ten times as long. */
function sortByBuckets(
  keys: Float64Array,
  order: Int32Array,
  spare: Int32Array,
  from: number,
  to: number,
): void {
  if (to - from < FEWEST_TO_BUCKET) return sortByInsertion(keys, order, from, to);
  let [low, high] = [Infinity, -Infinity];
  for (let i = from; i < to; i++) {
    low = Math.min(low, keys[order[i]!]!);
    high = Math.max(high, keys[order[i]!]!);
  }
  if (low === high) return;
  const buckets = Math.min(MOST_BUCKETS, to - from);
  const scale = (buckets - 1) / (high - low);
  if (!(scale > 0 && scale < Infinity)) {
    order.subarray(from, to).sort((a, b) => keys[a]! - keys[b]! || a - b);
    return;
  }
  const next = new Int32Array(buckets + 1);
  next[0] = from;
  for (let i = from; i < to; i++) next[(((keys[order[i]!]! - low) * scale) | 0) + 1]!++;
  for (let bucket = 0; bucket < buckets; bucket++) next[bucket + 1]! += next[bucket]!;
  for (let i = from; i < to; i++) spare[next[((keys[order[i]!]! - low) * scale) | 0]!++] = order[i]!;
  order.set(spare.subarray(from, to), from);
  for (let bucket = 0, start = from; bucket < buckets; start = next[bucket++]!)
    sortByBuckets(keys, order, spare, start, next[bucket]!);
}

/** The positions of `keys` from the least to the greatest, equal ones in order. Undefined if they are sorted. */
export function stableOrder(keys: Float64Array, spare?: Int32Array): Int32Array | undefined {
  let sorted = 1;
  while (sorted < keys.length && keys[sorted]! >= keys[sorted - 1]!) sorted++;
  if (sorted >= keys.length) return undefined;
  const order = new Int32Array(keys.length);
  for (let i = 0; i < order.length; i++) order[i] = i;
  sortByBuckets(keys, order, spare ?? new Int32Array(keys.length), 0, keys.length);
  return order;
}

/** Sorts `keys` in place, and `others` along with them. Returns their `stableOrder`. */
export function sortTogether(keys: Float64Array, others: readonly Int32Array[]): Int32Array | undefined {
  const spare = new Int32Array(keys.length);
  const order = stableOrder(keys, spare);
  if (!order) return undefined;
  const move = (words: Int32Array, stride: number, offset: number): void => {
    for (let i = 0; i < order.length; i++) spare[i] = words[order[i]! * stride + offset]!;
    for (let i = 0; i < order.length; i++) words[i * stride + offset] = spare[i]!;
  };
  for (const values of others) move(values, 1, 0);
  // Half of each key at a time, so that the same spare memory serves.
  for (const half of [0, 1]) move(new Int32Array(keys.buffer, keys.byteOffset, 2 * keys.length), 2, half);
  return order;
}
