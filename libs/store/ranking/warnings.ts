/** What a reader should know before trusting a ranking. */
import type { Leaderboard, RankingWarning, Where } from '#protocol';
import { allOf } from '../query/where.ts';
import type { Group } from './groups.ts';
import { indexOn } from './indexes.ts';
import { QUERY_TIME_LIMIT, type Pool } from './pools.ts';
import { basesOn, type Basis, type Standing } from './standing.ts';
import { SIGNIFICANCE, welchTest } from './statistics.ts';

const NAMED_BASES = 10;

const rounded = (value: number): number => Number(value.toPrecision(2));

export function describeLead(first: Group, second: Group): Leaderboard['lead'] {
  const difference = first.mean === second.mean ? 0 : Math.abs(first.mean - second.mean);
  const pValue = welchTest(first, second);
  const distinct = pValue !== null && pValue < SIGNIFICANCE;
  const evidence =
    pValue === null
      ? `their difference of ${rounded(difference)} may be luck until both have run with more seeds`
      : `they differ by ${rounded(difference)}, with p = ${rounded(pValue)} by Welch's test`;
  const message = `First and second ${distinct ? 'can' : 'cannot'} be told apart: ${evidence}.`;
  return { difference, pValue, distinct, message };
}

/** Each step of the search skips, in the index, all that has a basis already found. */
async function basesOf(pools: readonly Pool[]): Promise<Basis[]> {
  const found: string[] = [];
  for (const { collection, filter, lookup, dataset } of pools) {
    if (lookup) {
      const stages = [{ $match: filter }, { $group: { _id: '$standing.basis' } }, { $sort: { _id: 1 } }];
      const all = await collection
        .aggregate<{ _id: string | null }>(stages, { ...QUERY_TIME_LIMIT, hint: lookup })
        .toArray();
      const fresh = all.flatMap(({ _id }) => (_id === null || found.includes(_id) ? [] : [_id]));
      found.push(...fresh.slice(0, NAMED_BASES - found.length));
      continue;
    }
    const hint = indexOn('standing.basis');
    const range = dataset === undefined ? { $gt: '' } : basesOn(dataset);
    while (found.length < NAMED_BASES) {
      const another = await collection.findOne<{ standing: Standing }>(
        allOf([filter, { 'standing.basis': { ...range, $nin: found } }]),
        { ...QUERY_TIME_LIMIT, hint, projection: { standing: 1 } },
      );
      if (!another) break;
      found.push(another.standing.basis);
    }
  }
  return found.map((text) => JSON.parse(text) as Basis);
}

const datasetName = ({ dataset }: Pick<Basis, 'dataset'>): string =>
  dataset ? `${dataset.name}@${dataset.version}` : 'no stored dataset';

/** Only within a dataset, since a protocol also counts that dataset's events. */
function protocolDifferences(bases: readonly Basis[]): string[] {
  const keys = new Set(bases.flatMap(({ protocol }) => Object.keys(protocol)));
  return [...keys].flatMap((key) => {
    for (const name of new Set(bases.map(datasetName))) {
      const rivals = bases.filter((basis) => datasetName(basis) === name);
      const values = new Set(rivals.map(({ protocol }) => JSON.stringify(protocol[key]) ?? 'unset'));
      if (values.size > 1) return [`${key} is ${[...values].join(' or ')}`];
    }
    return [];
  });
}

/** Picks out a dataset that the winner was not measured on, since the winner's would give the same answer. */
function filterFor(bases: readonly Basis[], own: Basis['dataset']): Where {
  const other = bases.find((basis) => datasetName(basis) !== datasetName({ dataset: own }))?.dataset;
  const hasVersions = bases.some(
    ({ dataset }) => dataset?.name === other?.name && dataset?.version !== other?.version,
  );
  return { 'dataset.name': other?.name ?? null, ...(hasVersions && { 'dataset.version': other?.version }) };
}

/** `pools` hold only those that have a score. `own` is the winner's dataset. */
export async function mixWarnings(pools: readonly Pool[], own: Basis['dataset']): Promise<RankingWarning[]> {
  const bases = await basesOf(pools);
  const datasets = [...new Set(bases.map(datasetName))];
  const differences = protocolDifferences(bases);
  const warnings: RankingWarning[] = [];
  if (datasets.length > 1) {
    warnings.push({
      code: 'mixed-datasets',
      message: `Scores on several datasets or versions are ranked together: ${datasets.join(', ')}.`,
      where: filterFor(bases, own),
    });
  }
  if (differences.length > 0) {
    const message = `Scores under several protocols are ranked together: ${differences.join('; ')}.`;
    warnings.push({ code: 'mixed-protocols', message, where: null });
  }
  return warnings;
}

/** Says so if ranking within `recipe` has left out runs of another. */
export async function recipeWarnings(
  pools: readonly Pool[],
  recipe: string | null,
): Promise<RankingWarning[]> {
  for (const { kind, collection, filter, selective, lookup } of pools) {
    // No task without a model has a recipe.
    if (selective || (kind === 'task' && recipe === null)) continue;
    const other = await collection.findOne(allOf([filter, { recipe: { $ne: recipe } }]), {
      ...QUERY_TIME_LIMIT,
      hint: lookup ?? (kind === 'model' ? indexOn('recipe') : undefined),
      ...(kind === 'model' && { sort: { recipe: 1 } }),
      projection: { recipe: 1 },
    });
    if (!other) continue;
    const ranked = recipe
      ? `models of ${recipe}, the newest one's recipe,`
      : 'runs with no recipe, like the newest,';
    return [
      { code: 'other-recipes', message: `Only ${ranked} are ranked.`, where: { recipe: other.recipe } },
    ];
  }
  return [];
}

export function unscoredWarnings(groups: readonly Group[], metric: string): RankingWarning[] {
  return groups.flatMap(({ count, unscored }, index) => {
    const seeds = `${unscored} of the ${count + unscored} seeds of number ${index + 1}`;
    const message = `${metric} is NaN or missing for ${seeds}, so its mean may flatter it.`;
    return unscored > 0 ? [{ code: 'unscored-seeds', message, where: null }] : [];
  });
}
