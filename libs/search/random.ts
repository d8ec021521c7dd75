import type { Params } from '#protocol';
import {
  sizeOfSpace,
  trimmed,
  type Distribution,
  type Rng,
  type SearchAlgorithm,
  type SearchSpace,
} from './algorithm.ts';

const DEFAULT_TRIALS = 10;
const MAX_REDRAWS = 100;

/** Independent draws, drawn again where they repeat a point while others are still untried. */
export function randomSearch(space: SearchSpace, trials: number | undefined, rng: Rng): SearchAlgorithm {
  const size = sizeOfSpace(space);
  const tried = new Set<string>();
  const draw = (): Params =>
    trimmed(space, Object.fromEntries([...space].map(([name, each]) => [name, sample(each, rng)])));
  let left = trials ?? Math.min(DEFAULT_TRIALS, size);
  return {
    ask() {
      if (left === 0) return undefined;
      left -= 1;
      if (tried.size === size) tried.clear();
      let params = draw();
      for (let redraws = 0; redraws < MAX_REDRAWS && tried.has(JSON.stringify(params)); redraws++)
        params = draw();
      tried.add(JSON.stringify(params));
      return params;
    },
  };
}

function sample(distribution: Distribution, rng: Rng): unknown {
  const share = rng();
  if (distribution.kind === 'values')
    return distribution.values[Math.floor(share * distribution.values.length)];
  const { min, max, log, integer } = distribution;
  // Half a unit more at each end, or rounding would give the ends half their due.
  const [low, high] = integer ? [min - 0.5, max + 0.5] : [min, max];
  const between = (from: number, to: number): number => from * (1 - share) + to * share;
  const value = log ? Math.exp(between(Math.log(low), Math.log(high))) : between(low, high);
  return Math.min(max, Math.max(min, integer ? Math.round(value) : value));
}
