import { requireIn, type Settings, settle, type ValuesOf } from '../settings.ts';
import { plateau } from './plateau.ts';
import type { Schedule } from './scheduler.ts';

/** Settings without a default must be given. */
type OptionsOf<Table extends Settings> = Partial<ValuesOf<Table>> & {
  [Name in keyof Table as Table[Name] extends readonly [string] ? Name : never]: number;
};

const curve =
  <const Table extends Settings>(
    table: Table,
    rate: (time: number, lr: number, settings: ValuesOf<Table>) => number,
  ) =>
  (options: OptionsOf<Table>): Schedule => {
    const settings = settle(table, options ?? {});
    return (time, lr) => rate(time, lr, settings);
  };

/** For a time, how many of the milestones it has reached. */
function reached(milestones: readonly number[]): (time: number) => number {
  if (!Array.isArray(milestones))
    throw new RangeError(`milestones is ${milestones}, but must be a list of times.`);
  for (const [i, milestone] of milestones.entries()) {
    if (requireIn('whole', `milestones[${i}]`, milestone) < milestones[i - 1]!)
      throw new RangeError(`milestones is [${milestones}], but must ascend. Sort it.`);
  }
  return (time) => milestones.findLastIndex((milestone) => milestone <= time) + 1;
}

const SPAN = { length: ['count'], finalLr: ['nonNegative', 0] } as const;

const polynomial = curve(
  { ...SPAN, power: ['positive', 1] },
  (time, lr, { length, finalLr, power }) =>
    (lr - finalLr) * (1 - Math.min(time, length) / length) ** power + finalLr,
);

/** By the names that a spec uses. Each makes a `Schedule` from its options. */
export const schedules = {
  constant: (): Schedule => (_time, lr) => lr,
  step: curve(
    { length: ['count'], gamma: ['positive', 0.1] },
    (time, lr, { length, gamma }) => lr * gamma ** Math.floor(time / length),
  ),
  multi_step(options: { milestones: readonly number[]; gamma?: number }): Schedule {
    const countAt = reached(options?.milestones);
    const { gamma } = settle({ gamma: ['positive', 0.1] }, options);
    return (time, lr) => lr * gamma ** countAt(time);
  },
  piecewise(options: { milestones: readonly number[]; rates: readonly number[] }): Schedule {
    const countAt = reached(options?.milestones);
    const { milestones, rates } = options;
    if (rates?.length !== milestones.length + 1)
      throw new RangeError(
        `rates is [${rates ?? ''}], but must have ${milestones.length + 1}: one more than milestones.`,
      );
    for (const [i, rate] of rates.entries()) requireIn('nonNegative', `rates[${i}]`, rate);
    return (time) => rates[countAt(time)]!;
  },
  exponential: curve({ gamma: ['positive'] }, (time, lr, { gamma }) => lr * gamma ** time),
  natural_exponential: curve({ gamma: ['positive'] }, (time, lr, { gamma }) => lr * Math.exp(-gamma * time)),
  inverse_time: curve({ gamma: ['positive'] }, (time, lr, { gamma }) => lr / (1 + gamma * time)),
  linear: (options: OptionsOf<typeof SPAN>): Schedule => polynomial({ ...options, power: 1 }),
  polynomial,
  /** Like PyTorch's, it rises again after `length`. */
  cosine: curve(
    SPAN,
    (time, lr, { length, finalLr }) =>
      finalLr + ((lr - finalLr) * (1 + Math.cos((Math.PI * time) / length))) / 2,
  ),
  /** Vaswani et al., 2017, eq. 3. That has no time 0, which gets the rate of time 1. */
  noam: curve({ width: ['positive'], warmup: ['count', 4000] }, (time, lr, { width, warmup }) => {
    const t = Math.max(time, 1);
    return lr * width ** -0.5 * Math.min(t ** -0.5, t * warmup ** -1.5);
  }),
  plateau,
};

/**
 * Rises in a line for `length` epochs or steps, and then follows `inner` from its time 0. It rises to `inner`'s
 * first rate unless `endLr` is given, and from one rise above 0 unless `startLr` is.
 */
export function withWarmup(
  inner: Schedule,
  options: { length: number; startLr?: number; endLr?: number },
): Schedule {
  const { startLr, endLr } = options;
  const { length } = settle(
    { length: ['whole'], startLr: ['nonNegative', 0], endLr: ['nonNegative', 0] },
    options,
  );
  const schedule: Schedule = (time, lr, memory) => {
    if (time >= length) return inner(time - length, lr, memory);
    const end = endLr ?? inner(0, lr, memory);
    const start = startLr ?? end / (length + 1);
    return start + ((end - start) * time) / length;
  };
  schedule.observe = (score, memory, time) =>
    (time >= length && inner.observe?.(score, memory, time - length)) || memory;
  return schedule;
}
