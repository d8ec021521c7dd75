import { invalidSpec, quote, suggest, type Params } from '#protocol';
import type { CreateSearch, SearchSpace } from './algorithm.ts';
import { gridSearch } from './grid.ts';
import { randomSearch } from './random.ts';
import { seededRng } from './rng.ts';

export type { Distribution } from './algorithm.ts';
export { toDistribution } from './space.ts';

const ALGORITHMS = new Map<string, CreateSearch>([
  ['grid', gridSearch],
  ['random', randomSearch],
]);

/** Every point of a search, in order. The same seed gives the same points. */
export function searchPoints(
  space: SearchSpace,
  { algorithm, trials, seed }: { algorithm: string; trials?: number; seed: number },
): Params[] {
  const create = ALGORITHMS.get(algorithm);
  if (!create) {
    const hint = suggest(algorithm, [...ALGORITHMS.keys()]);
    throw invalidSpec(`There is no search algorithm ${quote(algorithm)}. ${hint}`);
  }
  const search = create(space, trials, seededRng(seed));
  const points: Params[] = [];
  for (let point = search.ask(); point; point = search.ask()) points.push(point);
  return points;
}
