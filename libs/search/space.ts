import { invalidSpec, quote, type Dimension } from '#protocol';
import type { Distribution } from './algorithm.ts';

/** Reads one entry of a spec's `search.space`. `integer` tells whether the parameter takes only whole numbers. */
export function toDistribution(name: string, dimension: Dimension, integer: boolean): Distribution {
  const refuse = (problem: string): Error => invalidSpec(`search.space.${name} ${problem}`);
  const { values, min, max, log } = dimension;
  if (values) {
    if ([min, max, log].some((key) => key !== undefined)) {
      throw refuse('has both values and a range. Keep either values, or min and max.');
    }
    if (values.length === 0) throw refuse('has no values. List at least one.');
    const seen = new Set<string>();
    for (const value of values) {
      const text = JSON.stringify(value);
      if (seen.has(text)) throw refuse(`lists ${quote(value)} twice. List each value once.`);
      seen.add(text);
    }
    return { kind: 'values', values };
  }
  if (min === undefined || max === undefined) throw refuse('needs either values, or both min and max.');
  if (min > max) throw refuse(`has min ${min} above max ${max}. Swap them.`);
  if (log && min <= 0) {
    throw refuse(`is a log range from ${min}, which has no logarithm. Use a min above 0, or drop log.`);
  }
  return { kind: 'range', min, max, log: log ?? false, integer };
}
