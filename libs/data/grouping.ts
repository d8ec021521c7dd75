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

/** The positions of `keys` from the least to the greatest, equal ones in order. Undefined if they are sorted. */
export function stableOrder(keys: Float64Array): Int32Array | undefined {
  if (keys.every((key, i) => i === 0 || key >= keys[i - 1]!)) return undefined;
  return new Int32Array(keys.length).map((_, i) => i).sort((a, b) => keys[a]! - keys[b]! || a - b);
}
