import type { Params } from '#protocol';
import type { Rng, SearchAlgorithm } from './algorithm.ts';
import { valueAt } from './distribution.ts';
import { seededRng } from './rng.ts';
import { buildPoint, sizeOfSpace, type SearchSpace } from './space.ts';

const DEFAULT_TRIALS = 10;
const MAX_REDRAWS = 100;

/** Independent draws, drawn again where they repeat a point while others are still untried. */
export const randomSearch: SearchAlgorithm = {
  adaptive: false,
  count: (space, trials) => trials ?? Math.min(DEFAULT_TRIALS, sizeOfSpace(space)),
  *points(space, seed, first) {
    const rng = seededRng(seed);
    const size = sizeOfSpace(space);
    const tried = new Set<string>();
    for (let number = 0; ; number++) {
      if (tried.size === size) tried.clear();
      const point = drawUntil(space, (drawn) => !tried.has(JSON.stringify(drawn)), rng);
      tried.add(JSON.stringify(point));
      if (number >= first) yield point;
    }
  },
};

/** Gives up in the end, with a point that is not wanted. */
export function drawUntil(space: SearchSpace, isWanted: (point: Params) => boolean, rng: Rng): Params {
  for (let redraws = 0; ; redraws++) {
    const point = buildPoint(space, ({ distribution }) => valueAt(distribution, rng()));
    if (redraws === MAX_REDRAWS || isWanted(point)) return point;
  }
}
