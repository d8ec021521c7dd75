import { settle } from '../settings.ts';
import type { Schedule } from './scheduler.ts';

export interface PlateauOptions {
  /** Whether lower or higher scores are better. */
  goal?: 'min' | 'max';
  gamma?: number;
  /** How many scores in a row may fail to improve. */
  patience?: number;
  /** The share of the best score by which a new one must beat it. */
  threshold?: number;
  /** How many scores after a cut do not count as failures. */
  cooldown?: number;
  finalLr?: number;
}

const SETTINGS = {
  gamma: ['fraction', 0.1],
  patience: ['whole', 10],
  threshold: ['fraction', 1e-4],
  cooldown: ['whole', 0],
  finalLr: ['nonNegative', 0],
} as const;

/** PyTorch's ReduceLROnPlateau. */
export function plateau({ goal = 'min', ...options }: PlateauOptions = {}): Schedule {
  if (goal !== 'min' && goal !== 'max') throw new RangeError(`goal is "${goal}", but must be min or max.`);
  const { gamma, patience, threshold, cooldown, finalLr } = settle(SETTINGS, options);
  const schedule: Schedule = (_time, lr, { cuts = 0 }) => Math.max(lr * gamma ** cuts, Math.min(finalLr, lr));
  schedule.observe = (score, { best, failures = 0, resting = 0, cuts = 0 }) => {
    const loss = goal === 'min' ? score : -score;
    const improves =
      Number.isFinite(loss) && (best === undefined || loss < best - threshold * Math.abs(best));
    const failed = improves || resting > 0 ? 0 : failures + 1;
    return {
      ...(improves ? { best: loss } : best !== undefined && { best }),
      ...(failed > patience
        ? { failures: 0, resting: cooldown, cuts: cuts + 1 }
        : { failures: failed, resting: Math.max(resting - 1, 0), cuts }),
    };
  };
  return schedule;
}
