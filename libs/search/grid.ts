import { invalidSpec, LIMITS, type Params } from '#protocol';
import type { SearchAlgorithm } from './algorithm.ts';
import { nthValue, sizeOf } from './distribution.ts';
import { applies, sizeOfSpace, type SearchSpace } from './space.ts';

/** Every combination once, with the last parameter changing fastest. */
export const gridSearch: SearchAlgorithm = {
  adaptive: false,
  count(space, trials) {
    for (const { name, distribution } of space) {
      if (distribution.kind === 'range' && (distribution.log || sizeOf(distribution) === Infinity)) {
        throw refuse(
          `search.space.${name} is a continuous or log range, which a grid cannot list. Give values or a step`,
          'space',
          name,
        );
      }
    }
    const size = sizeOfSpace(space);
    if (size > LIMITS.trials) {
      const points = Number.isFinite(size) ? size : 'too many';
      throw refuse(
        `The grid has ${points} points, and a sweep may have ${LIMITS.trials}. Give fewer values`,
        'space',
      );
    }
    if (trials !== undefined && trials < size) {
      throw refuse(
        `search.trials is ${trials}, but a grid runs all of its ${size} points. Drop trials`,
        'trials',
      );
    }
    return size;
  },
  *points(space, _seed, first) {
    let number = 0;
    for (const point of combinations(space, {})) if (number++ >= first) yield point;
  },
};

function* combinations([parameter, ...rest]: SearchSpace, chosen: Params): Generator<Params, void> {
  if (!parameter) return yield chosen;
  if (!applies(parameter, chosen)) return yield* combinations(rest, chosen);
  const { name, distribution } = parameter;
  for (let index = 0; index < sizeOf(distribution); index++) {
    yield* combinations(rest, { ...chosen, [name]: nthValue(distribution, index) });
  }
}

function refuse(problemAndFix: string, ...keys: string[]): Error {
  return invalidSpec(`${problemAndFix}, or use algorithm: random.`, ['search', ...keys]);
}
