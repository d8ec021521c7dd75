import type { Params } from '#protocol';
import type { SearchSpace } from './space.ts';

/** A uniform draw from [0, 1). */
export type Rng = () => number;

export interface History {
  /** The configurations that gave a result, the best first. */
  ranked: readonly Params[];
  /** Those that gave none: they failed, or are still to end. */
  others: readonly Params[];
  /** Whether values that are each allowed also go together. All do by default. */
  isValid?(point: Params): boolean;
}

/** It keeps no state, so that any API can go on with any sweep. */
export interface SearchAlgorithm {
  /** Whether it learns from results, and so should be asked as late as possible. */
  adaptive: boolean;
  /** How many configurations it will try. Throws `invalid-spec` for a search that it cannot do. */
  count(space: SearchSpace, trials: number | undefined): number;
  /** The configurations from number `first` on, which counts from 0. */
  points(space: SearchSpace, seed: number, first: number, history: History): Iterable<Params>;
}
