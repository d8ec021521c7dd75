import type { Params } from '#protocol';

export type Distribution = (
  | { kind: 'values'; values: readonly unknown[] }
  | { kind: 'range'; min: number; max: number; log: boolean; integer: boolean }
) & {
  /** The values of the space's `model` that have this parameter; all of them by default. */
  models?: readonly unknown[];
};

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

export function appliesTo({ models }: Distribution, model: unknown): boolean {
  return models?.includes(model) ?? true;
}

/** A space without `model` has one, unnamed. */
export function modelsOf(space: SearchSpace): readonly unknown[] {
  const model = space.get('model');
  return model?.kind === 'values' ? model.values : [undefined];
}

/** How many different points there are. */
export function sizeOfSpace(space: SearchSpace): number {
  const sizeFor = (model: unknown): number =>
    [...space]
      .filter(([name, distribution]) => name !== 'model' && appliesTo(distribution, model))
      .reduce((size, [, distribution]) => size * sizeOf(distribution), 1);
  return modelsOf(space).reduce<number>((size, model) => size + sizeFor(model), 0);
}

/** Without the parameters that its model lacks. */
export function trimmed(space: SearchSpace, point: Params): Params {
  return Object.fromEntries(
    Object.entries(point).filter(([name]) => appliesTo(space.get(name)!, point.model)),
  );
}
