/** From scores in order to the configurations with the best means. */
import type { Goal } from '#protocol';
import type { Entrant, Scores } from './scores.ts';
import { describeSample, type Sample } from './statistics.ts';

export interface Group extends Sample {
  /** One for each seed that has a number, the best first. */
  runs: Entrant[];
  unscored: number;
}

type Compare = (a: number, b: number) => number;

const byAge = (a: Entrant, b: Entrant): number => (a.id < b.id ? -1 : 1);

function groupBy(entrants: Iterable<Entrant>, keyOf: (entrant: Entrant) => unknown): Entrant[][] {
  const groups = new Map<unknown, Entrant[]>();
  for (const entrant of entrants) {
    const key = keyOf(entrant);
    if (!groups.get(key)?.push(entrant)) groups.set(key, [entrant]);
  }
  return [...groups.values()];
}

/** A seed that ran twice, or saved several models, is still one draw, and counts once, by its best. */
function toGroup(repeats: Entrant[], compare: Compare): Group[] {
  const scored = repeats
    .filter(({ value }) => !Number.isNaN(value))
    .sort((a, b) => compare(a.value, b.value) || byAge(a, b));
  const runs = groupBy(scored, ({ seed }) => seed).map(([best]) => best!);
  if (runs.length === 0) return [];
  const sample = describeSample(runs.map(({ value }) => value));
  const unscored = new Set(repeats.map(({ seed }) => seed)).size - runs.length;
  return Number.isNaN(sample.mean) ? [] : [{ ...sample, runs, unscored }];
}

/**
 * No mean is better than its best run. So once the scores that are still unread are worse than the last mean
 * wanted, no configuration among them can matter (the threshold algorithm of Fagin et al., 2003).
 */
export async function bestGroups(sources: readonly Scores[], goal: Goal, limit: number): Promise<Group[]> {
  const compare: Compare = (a, b) => (a === b ? 0 : a > b === (goal === 'max') ? -1 : 1);
  const seen = new Set<string>();
  let groups: Group[] = [];
  for (let depth = 2 * limit + 2; ; depth *= 4) {
    const heads = await Promise.all(sources.map((source) => source.first(depth)));
    const fresh = heads
      .flatMap(({ entrants }) => entrants)
      .filter(({ id, configuration = id }) => !seen.has(configuration) && seen.add(configuration));
    const keys = fresh.flatMap(({ configuration }) => configuration ?? []);
    const repeats = keys.length > 0 ? await Promise.all(sources.map((source) => source.repeatsOf(keys))) : [];
    const alone = fresh.filter(({ configuration }) => !configuration);
    const found = groupBy([...alone, ...repeats.flat()], ({ id, configuration }) => configuration ?? id);
    groups = [...groups, ...found.flatMap((each) => toGroup(each, compare))]
      .sort((a, b) => compare(a.mean, b.mean) || b.count - a.count || byAge(a.runs[0]!, b.runs[0]!))
      .slice(0, limit);
    const last = groups[limit - 1];
    const isBeaten = (frontier: number): boolean => last !== undefined && compare(last.mean, frontier) < 0;
    if (heads.every(({ frontier }) => frontier === undefined || isBeaten(frontier))) return groups;
  }
}
