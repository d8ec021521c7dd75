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

function isSorted(keys: Float64Array): boolean {
  for (let i = 1; i < keys.length; i++) if (!(keys[i]! >= keys[i - 1]!)) return false;
  return true;
}

function positions(count: number): Int32Array {
  const order = new Int32Array(count);
  for (let i = 0; i < count; i++) order[i] = i;
  return order;
}

/** The positions of `keys` from the least to the greatest, equal ones in order. Undefined if they are sorted. */
export function stableOrder(keys: Float64Array, spare?: Int32Array): Int32Array | undefined {
  if (isSorted(keys)) return undefined;
  const order = positions(keys.length);
  sortByBuckets(keys, order, spare ?? new Int32Array(keys.length), 0, keys.length);
  return order;
}

/** So many rows fit in the processor's cache, where they can be fetched in any order. */
const ROWS_IN_CACHE = 1 << 16;
const PILES = 256;

/** `arrange` fills `spare` from one column, whose row i is `words[i * stride]`. Keys move in halves, so that `spare` serves. */
function rearrange(
  keys: Float64Array,
  others: readonly Int32Array[],
  spare: Int32Array,
  arrange: (words: Int32Array, stride: number) => void,
): void {
  const halves = new Int32Array(keys.buffer, keys.byteOffset, 2 * keys.length);
  for (const words of [...others, halves, halves.subarray(1)]) {
    const stride = others.includes(words) ? 1 : 2;
    arrange(words, stride);
    for (let i = 0; i < keys.length; i++) words[i * stride] = spare[i]!;
  }
}

/** Deals the rows into piles of ascending keys, and gives the piles' bounds. Undefined if no scale spreads the keys. */
function dealRows(
  keys: Float64Array,
  others: readonly Int32Array[],
  spare: Int32Array,
): Int32Array | undefined {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < keys.length; i++) {
    if (keys[i]! < low) low = keys[i]!;
    if (keys[i]! > high) high = keys[i]!;
  }
  const scale = (PILES - 1) / (high - low);
  if (!(scale > 0 && scale < Infinity)) return undefined;
  const [piles, bounds] = [new Uint8Array(keys.length), new Int32Array(PILES + 1)];
  for (let i = 0; i < keys.length; i++) bounds[(piles[i] = ((keys[i]! - low) * scale) | 0) + 1]!++;
  for (let pile = 0; pile < PILES; pile++) bounds[pile + 1]! += bounds[pile]!;
  rearrange(keys, others, spare, (words, stride) => {
    const next = bounds.slice();
    for (let i = 0; i < piles.length; i++) spare[next[piles[i]!]!++] = words[i * stride]!;
  });
  return bounds;
}

function sortRows(keys: Float64Array, others: readonly Int32Array[], spare: Int32Array): void {
  const bounds = keys.length > ROWS_IN_CACHE && dealRows(keys, others, spare);
  for (let pile = 0; bounds && pile < PILES; pile++) {
    const [from, to] = [bounds[pile], bounds[pile + 1]];
    sortRows(
      keys.subarray(from, to),
      others.map((values) => values.subarray(from, to)),
      spare,
    );
  }
  const order = bounds ? undefined : stableOrder(keys, spare);
  if (!order) return;
  rearrange(keys, others, spare, (words, stride) => {
    for (let i = 0; i < order.length; i++) spare[i] = words[order[i]! * stride]!;
  });
}

/** Sorts `keys` in place, and `others` along with them. Returns their `stableOrder`. */
export function sortTogether(keys: Float64Array, others: readonly Int32Array[]): Int32Array | undefined {
  if (isSorted(keys)) return undefined;
  const order = positions(keys.length);
  sortRows(keys, [...others, order], new Int32Array(keys.length));
  return order;
}

/** Three UTF-16 units make an exact number. A text that has ended counts as 0, before any unit. */
const UNITS_PER_KEY = 3;
const UNIT_VALUES = 0x10001;

/** The positions of `texts` in the order of `sort()`, which would fetch each of a million strings twenty times. */
export function textOrder(texts: readonly string[]): Int32Array {
  const [order, spare] = [positions(texts.length), new Int32Array(texts.length)];
  const keys = new Float64Array(texts.length);
  const ties = [{ from: 0, to: texts.length, depth: 0 }];
  for (let tie; (tie = ties.pop());) {
    const { from, to, depth } = tie;
    for (let i = from; i < to; i++) {
      const text = texts[order[i]!]!;
      keys[i] = 0;
      for (let at = depth; at < depth + UNITS_PER_KEY; at++)
        keys[i] = keys[i]! * UNIT_VALUES + (at < text.length ? text.charCodeAt(at) + 1 : 0);
    }
    sortRows(keys.subarray(from, to), [order.subarray(from, to)], spare);
    for (let start = from, end = from + 1; start < to; start = end++) {
      while (end < to && keys[end] === keys[start]) end++;
      if (end - start > 1 && keys[start]! > 0)
        ties.push({ from: start, to: end, depth: depth + UNITS_PER_KEY });
    }
  }
  return order;
}
