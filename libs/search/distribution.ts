import { invalidSpec, quote, type Dimension } from '#protocol';

interface Choice {
  kind: 'values';
  values: readonly unknown[];
}

interface Range {
  kind: 'range';
  min: number;
  max: number;
  log: boolean;
  /** 0 for a continuous range. Otherwise `max` lies on a step. */
  step: number;
}

export type Distribution = Choice | Range;

type Refuse = (problem: string, key?: string) => Error;

/** Reads one entry of `search.space`. `isWhole` tells whether the parameter takes only whole numbers. */
export function toDistribution(name: string, dimension: Dimension, isWhole: boolean): Distribution {
  const refuse: Refuse = (problem, key = '') =>
    invalidSpec(`search.space.${name}${key} ${problem}`, ['search', 'space', name]);
  const { values, min, max, log, step, integer } = dimension;
  if (!values) return toRange(dimension, isWhole || integer === true, refuse);
  if ([min, max, log, step, integer].some((key) => key !== undefined)) {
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

function toRange({ min, max, log = false, step }: Dimension, isWhole: boolean, refuse: Refuse): Range {
  if (min === undefined || max === undefined) throw refuse('needs either values, or both min and max.');
  if (min > max) throw refuse(`has min ${min} above max ${max}. Swap them.`);
  if (!Number.isFinite(max - min)) throw refuse(`is too wide, from ${min} to ${max}. Narrow it.`);
  if (log && min <= 0) {
    throw refuse(`is a log range from ${min}, which has no logarithm. Use a min above 0, or drop log.`);
  }
  if (log && step !== undefined) throw refuse('has both log and step. Keep one, or list its values.');
  const broken = Object.entries({ min, max, step }).find(([, value = 1]) => !Number.isSafeInteger(value));
  if (isWhole && broken)
    throw refuse(`is ${broken[1]}, but must be a whole number. Round it.`, `.${broken[0]}`);
  const range: Range = { kind: 'range', min, max, log, step: step ?? (isWhole ? 1 : 0) };
  if (range.step > 0 && sizeOf(range) - 1 > Number.MAX_SAFE_INTEGER) {
    throw refuse(`has more steps of ${range.step} than can be counted. Use a larger step.`);
  }
  return range.step > 0 ? { ...range, max: nthValue(range, sizeOf(range) - 1) as number } : range;
}

/** How many different values there are. */
export function sizeOf(distribution: Distribution): number {
  if (distribution.kind === 'values') return distribution.values.length;
  const { min, max, step } = distribution;
  if (min === max) return 1;
  return step > 0 ? Math.floor((max - min) / step + 1e-9) + 1 : Infinity;
}

/** For a distribution whose values can be counted. */
export function nthValue(distribution: Distribution, index: number): unknown {
  if (distribution.kind === 'values') return distribution.values[index];
  const { min, step } = distribution;
  // Three steps of 0.1 are 0.3, not 0.30000000000000004.
  return Number((min + index * step).toFixed(Math.min(100, Math.max(decimalsOf(min), decimalsOf(step)))));
}

function decimalsOf(value: number): number {
  const [digits, exponent] = value.toExponential().split('e');
  return Math.max(0, (digits!.split('.')[1]?.length ?? 0) - Number(exponent));
}

/** On the scale on which it is uniform. Half a step more at each end, or rounding would give the ends half their due. */
function endsOf({ min, max, log, step }: Range): [number, number] {
  const [low, high] = [min - step / 2, max + step / 2];
  return log ? [Math.log(low), Math.log(high)] : [low, high];
}

/** The value that lies `share` of the way through the distribution. */
export function valueAt(distribution: Distribution, share: number): unknown {
  const last = sizeOf(distribution) - 1;
  if (distribution.kind === 'values')
    return nthValue(distribution, Math.min(last, Math.floor(share * (last + 1))));
  const { min, max, log, step } = distribution;
  const [low, high] = endsOf(distribution);
  const scaled = low * (1 - share) + high * share;
  const value = Math.min(max, Math.max(min, log ? Math.exp(scaled) : scaled));
  return step > 0 ? nthValue(distribution, Math.round((value - min) / step)) : value;
}

/** The inverse of `valueAt`. */
export function shareOf(distribution: Distribution, value: unknown): number {
  if (distribution.kind === 'values')
    return (indexOf(distribution.values, value) + 0.5) / sizeOf(distribution);
  const [low, high] = endsOf(distribution);
  const scaled = distribution.log ? Math.log(value as number) : (value as number);
  return low === high ? 0.5 : (scaled - low) / (high - low);
}

/** Lists and objects are compared by their content. */
export function indexOf(values: readonly unknown[], value: unknown): number {
  if (typeof value !== 'object') return values.indexOf(value);
  const text = JSON.stringify(value);
  return values.findIndex((each) => JSON.stringify(each) === text);
}
