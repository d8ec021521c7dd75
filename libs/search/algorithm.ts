import type { Params } from '#protocol';

export type Distribution =
  | { kind: 'values'; values: readonly unknown[] }
  | { kind: 'range'; min: number; max: number; log: boolean; integer: boolean };

/** A Map, because a parameter may have any name and the order counts. */
export type SearchSpace = ReadonlyMap<string, Distribution>;

/** A uniform draw from [0, 1). */
export type Rng = () => number;

export interface SearchAlgorithm {
  /** The next parameters to try, or undefined once the search is over. */
  ask(): Params | undefined;
}

/** Throws `invalid-spec` for a search that it cannot do. */
export type CreateSearch = (space: SearchSpace, trials: number | undefined, rng: Rng) => SearchAlgorithm;

/** How many different values there are. */
export function sizeOf(distribution: Distribution): number {
  if (distribution.kind === 'values') return distribution.values.length;
  const { min, max, integer } = distribution;
  return integer || min === max ? max - min + 1 : Infinity;
}

export function sizeOfSpace(space: SearchSpace): number {
  return [...space.values()].reduce((size, distribution) => size * sizeOf(distribution), 1);
}
