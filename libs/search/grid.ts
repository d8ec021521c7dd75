import { invalidSpec, LIMITS } from '#protocol';
import { sizeOf, sizeOfSpace, type SearchAlgorithm, type SearchSpace } from './algorithm.ts';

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
  let next = 0;
  return {
    ask() {
      if (next === size) return undefined;
      const point = next++;
      let stride = size;
      const entries = [...space].map(([name, distribution]) => {
        stride /= sizeOf(distribution);
        const index = Math.floor(point / stride) % sizeOf(distribution);
        return [name, distribution.kind === 'values' ? distribution.values[index] : distribution.min + index];
      });
      return Object.fromEntries(entries);
    },
  };
}

function refuse(problemAndFix: string): Error {
  return invalidSpec(`${problemAndFix}, or use algorithm: random.`);
}
