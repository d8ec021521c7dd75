import { invalidSpec, quote, suggest } from '#protocol';
import type { SearchAlgorithm } from './algorithm.ts';
import { gridSearch } from './grid.ts';
import { randomSearch } from './random.ts';
import { tpeSearch } from './tpe.ts';

const ALGORITHMS = new Map<string, SearchAlgorithm>([
  ['grid', gridSearch],
  ['random', randomSearch],
  ['tpe', tpeSearch],
]);

export function algorithmOf(name: string): SearchAlgorithm {
  const algorithm = ALGORITHMS.get(name);
  if (algorithm) return algorithm;
  throw invalidSpec(`There is no search algorithm ${quote(name)}. ${suggest(name, [...ALGORITHMS.keys()])}`, [
    'search',
    'algorithm',
  ]);
}
