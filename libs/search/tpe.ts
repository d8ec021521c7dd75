import type { Params } from '#protocol';
import type { History, Rng, SearchAlgorithm } from './algorithm.ts';
import { shareOf, valueAt } from './distribution.ts';
import { ParzenEstimator, type Position } from './parzen.ts';
import { drawUntil } from './random.ts';
import { seededRng } from './rng.ts';
import { buildPoint, sizeOfSpace, type SearchSpace } from './space.ts';

const DEFAULT_TRIALS = 20;
const RANDOM_TRIALS = 10;
const CANDIDATES = 24;
const GOOD_SHARE = 0.12;
const MAX_GOOD = 25;

/** The tree-structured Parzen estimator (Bergstra et al., 2011), with multivariate kernels (Falkner et al., 2018). */
export const tpeSearch: SearchAlgorithm = {
  adaptive: true,
  count: (space, trials = DEFAULT_TRIALS) => Math.min(trials, sizeOfSpace(space)),
  *points(space, seed, first, history) {
    const others = [...history.others];
    for (let number = first; ; number++) {
      const point = suggest(space, { ...history, others }, seededRng(seed, number));
      others.push(point);
      yield point;
    }
  },
};

/** Of some draws near the good points, the one that is likeliest among them and least likely among the rest. */
function suggest(space: SearchSpace, { ranked, others, isValid = () => true }: History, rng: Rng): Params {
  const tried = new Set([...ranked, ...others].map((point) => JSON.stringify(point)));
  const isWanted = (point: Params): boolean => !tried.has(JSON.stringify(point)) && isValid(point);
  const explore = (): Params => {
    const point = drawUntil(space, isWanted, rng);
    return isValid(point) ? point : drawUntil(space, isValid, rng);
  };
  if (ranked.length < RANDOM_TRIALS) return explore();

  const distributions = space.map(({ distribution }) => distribution);
  const locate = (point: Params): Position =>
    space.map(({ name, distribution }) =>
      Object.hasOwn(point, name) ? shareOf(distribution, point[name]) : undefined,
    );
  const goodCount = Math.min(MAX_GOOD, Math.ceil(GOOD_SHARE * ranked.length));
  const best = ranked.slice(0, goodCount).map(locate);
  // Trials still running count as bad, which keeps parallel ones apart (the "constant liar").
  const rest = [...ranked.slice(goodCount), ...others].map(locate);
  const byRank = best.map((_, rank) => 3 * (1 - (rank + 0.5) / goodCount) ** 2);
  const good = new ParzenEstimator(distributions, best, byRank);
  const bad = new ParzenEstimator(
    distributions,
    rest,
    rest.map(() => 1),
  );

  let leader: { point: Params; score: number } | undefined;
  for (let drawn = 0; drawn < CANDIDATES; drawn++) {
    const shares = good.draw(rng);
    const point = buildPoint(space, ({ distribution }, index) => valueAt(distribution, shares[index]!));
    if (!isWanted(point)) continue;
    const position = locate(point);
    const score = good.logDensity(position) - bad.logDensity(position);
    if (!leader || score > leader.score) leader = { point, score };
  }
  return leader?.point ?? explore();
}
