import { invalidSpec, LIMITS, type Params } from '#protocol';
import {
  appliesTo,
  type Distribution,
  modelsOf,
  sizeOf,
  sizeOfSpace,
  trimmed,
  type SearchAlgorithm,
  type SearchSpace,
} from './algorithm.ts';

/** Every combination once, with the last parameter changing fastest. */
export function gridSearch(space: SearchSpace, trials: number | undefined): SearchAlgorithm {
  for (const [name, distribution] of space) {
    if (distribution.kind === 'range' && (distribution.log || sizeOf(distribution) === Infinity)) {
      throw refuse(
        `search.space.${name} is a continuous or log range, which a grid cannot list. Give values`,
      );
    }
  }
  const size = sizeOfSpace(space);
  if (size > LIMITS.trials) {
    throw refuse(`The grid has ${size} points, and a sweep may have ${LIMITS.trials}. Give fewer values`);
  }
  if (trials !== undefined && trials < size) {
    throw refuse(`search.trials is ${trials}, but a grid runs all of its ${size} points. Drop trials`);
  }
  const points = combinations([...space], modelsOf(space));
  return {
    ask() {
      const { done, value } = points.next();
      return done ? undefined : trimmed(space, value);
    },
  };
}

/** `models` are those that the choices so far allow. A model goes only with the first value of a parameter that it lacks. */
function* combinations(
  [first, ...rest]: [string, Distribution][],
  models: readonly unknown[],
): Generator<Params, void> {
  if (!first) return yield {};
  const [name, distribution] = first;
  for (let index = 0; index < sizeOf(distribution); index++) {
    const value = distribution.kind === 'values' ? distribution.values[index] : distribution.min + index;
    const left = models.filter((model) =>
      name === 'model' ? model === value : index === 0 || appliesTo(distribution, model),
    );
    if (left.length > 0) for (const point of combinations(rest, left)) yield { [name]: value, ...point };
  }
}

function refuse(problemAndFix: string): Error {
  return invalidSpec(`${problemAndFix}, or use algorithm: random.`);
}
