import { invalidSpec, quote, suggest, type Pruning } from '#protocol';

/** Scores are such that higher is better. NaN has become -Infinity. */
export interface Pruner {
  /** After how many reports of the objective a trial is checked, in ascending order and without end. */
  checks(): Generator<number, never>;
  /** Why a trial should stop, given the scores that the others had at the same check. */
  objection(score: number, rivals: readonly number[]): string | undefined;
}

const ASHA = { warmup: 2, reduction: 3, rungs: 3 };

/** Asynchronous successive halving (Li et al., 2020), in the form that stops trials and never suspends them. */
function asha({ warmup = ASHA.warmup, reduction = ASHA.reduction }: Pruning): Pruner {
  return {
    *checks() {
      for (let reports = warmup; ; reports *= reduction) yield reports;
    },
    objection(score, rivals) {
      const place = rivals.filter((rival) => rival > score).length + 1;
      const kept = Math.ceil((rivals.length + 1) / reduction);
      return place > kept
        ? `it was number ${place} of ${rivals.length + 1}, and only the best ${kept} go on`
        : undefined;
    },
  };
}

/** The median stopping rule (Golovin et al., 2017), on each trial's best value so far. */
function median({ warmup = 5, min_trials: minTrials = 4 }: Pruning): Pruner {
  return {
    *checks() {
      // Checks thin out, so that a million reports need a few hundred.
      for (let reports = warmup; ; reports += Math.ceil(reports / 20)) yield reports;
    },
    objection(score, rivals) {
      if (rivals.length < minTrials) return undefined;
      const sorted = rivals.toSorted((a, b) => a - b);
      const middle = (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
      return score < middle ? `it was worse than the median of ${rivals.length} other trials` : undefined;
    },
  };
}

const PRUNERS = new Map([
  ['asha', { create: asha, keys: ['warmup', 'reduction'] }],
  ['median', { create: median, keys: ['warmup', 'min_trials'] }],
]);

/** Fits ASHA's rungs into a training of known length: the first few of hundreds of epochs say little about its end. */
export function fittedTo(pruning: Pruning, epochs: number): Pruning {
  const { algorithm, warmup, reduction = ASHA.reduction } = pruning;
  if (algorithm !== 'asha' || warmup !== undefined) return pruning;
  return { ...pruning, warmup: Math.max(ASHA.warmup, Math.ceil(epochs / reduction ** ASHA.rungs)) };
}

export function prunerOf(pruning: Pruning): Pruner {
  const { algorithm, ...settings } = pruning;
  const known = PRUNERS.get(algorithm);
  if (!known)
    throw invalidSpec(`There is no pruner ${quote(algorithm)}. ${suggest(algorithm, [...PRUNERS.keys()])}`, [
      'search',
      'pruner',
    ]);
  const foreign = Object.keys(settings).find((key) => !known.keys.includes(key));
  if (foreign)
    throw invalidSpec(`Pruner ${algorithm} has no ${foreign}. It takes ${known.keys.join(' and ')}.`, [
      'search',
      'pruner',
    ]);
  return known.create(pruning);
}
