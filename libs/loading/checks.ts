const MOST_ITEMS = 2 ** 31 - 1;

export function checkWhole(name: string, value: number, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const from = least === Number.MIN_SAFE_INTEGER ? '' : ` from ${least}`;
  const to = most === Number.MAX_SAFE_INTEGER ? '' : ` to ${most}`;
  throw new RangeError(`${name} is ${value}. Give a whole number${from}${to}.`);
}

export const checkCount = (name: string, value: number, least = 0): number =>
  checkWhole(name, value, least, MOST_ITEMS);

/** A copy, so that a later change to the caller's list changes no order. */
export function checkIndices(indices: ArrayLike<number>, length = MOST_ITEMS): Int32Array {
  return Int32Array.from(indices, (index, i) =>
    Number.isInteger(index) && index >= 0 && index < length
      ? index
      : checkWhole(`indices[${i}]`, index, 0, length - 1),
  );
}
