import { quote, SEED_PARAMS } from '#protocol';
import type { BestQuery, Leaderboard, LeaderboardQuery, LeaderboardRow, ModelRecord } from '#protocol';
import { hasErrorCode, type Objective, type RankedRecord, type RankingWarning, type Where } from '#protocol';
import type { Collections } from '../database.ts';
import type { Among, Models } from '../models.ts';
import type { Projects } from '../projects.ts';
import { Aliases } from './aliases.ts';
import { chooseCriterion, noBest, whyNoneIsBest } from './criterion.ts';
import { bestGroups, type Group } from './groups.ts';
import { narrowed, newestFirst, newestOf, poolsOf, recordsOf, type Pool } from './pools.ts';
import { hasNumber, placeOf, scoresOf, type Criterion } from './scores.ts';
import { shortlisted } from './shortlist.ts';
import { confidenceInterval } from './statistics.ts';
import { describeLead, mixWarnings, recipeWarnings, unscoredWarnings } from './warnings.ts';

const DEFAULT_ROWS = 10;
const LISTED_RUNS = 100;

interface Contest {
  criterion: Criterion;
  /** All that match the filter, and the part of them that is ranked. */
  matching: Pool[];
  rivals: Pool[];
  newest: RankedRecord;
  /** The run that the metric was taken from. */
  example?: RankedRecord;
}

export class Ranking {
  readonly aliases: Aliases;

  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly models: Models,
  ) {
    this.aliases = new Aliases(db);
  }

  /** The best run of the configuration with the best mean. */
  async best(project: string, query: BestQuery): Promise<RankedRecord> {
    const { rivals, criterion } = await this.#contest(project, query);
    const best = await this.#first(rivals, criterion);
    if (!best) throw await whyNoneIsBest(poolsOf(this.db, project, {}), criterion);
    return best;
  }

  /** As `best`, but undefined if there is none. With no objective it goes by the validation metric. */
  async winner(
    project: string,
    objective: Objective | null,
    where: Where,
  ): Promise<RankedRecord | undefined> {
    if (objective) return this.#first(poolsOf(this.db, project, { where }), { ...objective, by: 'own' });
    try {
      const { rivals, criterion } = await this.#contest(project, { where });
      return await this.#first(rivals, criterion);
    } catch (error) {
      if (hasErrorCode(error, 'no-best-model')) return undefined;
      throw error;
    }
  }

  /** The winner among models. */
  async leader(
    project: string,
    objective: Objective,
    where: Where,
    among?: Among,
  ): Promise<ModelRecord | undefined> {
    const pools = poolsOf(this.db, project, { where, only: 'models' }, among);
    const [group] = await this.#groups(pools, { ...objective, by: 'own' }, 1);
    return group && this.models.get(project, group.runs[0]!.id);
  }

  async leaderboard(
    project: string,
    { limit = DEFAULT_ROWS, ...query }: LeaderboardQuery,
  ): Promise<Leaderboard> {
    const contest = await this.#contest(project, query);
    const { rivals, criterion } = contest;
    const groups = await this.#groups(rivals, criterion, limit + 1);
    const shown = groups.slice(0, limit);
    const records = await bestOfEach(shown);
    const items = shown.flatMap((group, i) => (records[i] ? [toRow(group, records[i])] : []));
    const [first, second] = groups;
    if (!first || !items[0]) throw await whyNoneIsBest(poolsOf(this.db, project, {}), criterion);

    const scored = rivals.map((pool) =>
      narrowed(pool, hasNumber(placeOf(pool.kind === 'model' ? { ...criterion, by: 'own' } : criterion))),
    );
    const warnings = await Promise.all([leftOut(contest), mixWarnings(scored, items[0].best.dataset)]);
    return {
      ...criterion,
      items,
      hasMore: groups.length > limit,
      lead: second ? describeLead(first, second) : null,
      warnings: [...warnings.flat(), ...unscoredWarnings(shown, criterion.metric)],
    };
  }

  /** By default, among the runs of the newest matching one's recipe, and on its validation metric. */
  async #contest(project: string, query: BestQuery): Promise<Contest> {
    const pools = await Promise.all(
      poolsOf(this.db, project, query).map((pool) => shortlisted(pool, query.where)),
    );
    const newestOfEach = await Promise.all(pools.map((pool) => newestOf([pool], 1)));
    // Looking for scores in an empty pool could read a whole index.
    const matching = pools.filter((_pool, i) => newestOfEach[i]!.length > 0);
    const [newest] = newestOfEach.flat().sort(newestFirst);
    if (!newest) {
      const isFiltered = Object.keys(query.where ?? {}).length > 0;
      const lack = isFiltered ? 'no model that matches the filter' : 'no models yet';
      throw noBest((await this.projects.absence(project)) || `Project ${quote(project)} has ${lack}.`);
    }
    const { criterion, example } = await chooseCriterion(matching, newest, query);
    // Recipes share metrics' names, but a link's AUC says nothing about a node classifier's.
    const rivals = example ? ofRecipe(matching, example.recipe) : matching;
    return { criterion, matching, rivals, newest, example };
  }

  #groups(pools: readonly Pool[], criterion: Criterion, limit: number): Promise<Group[]> {
    const sources = pools.map((pool) => scoresOf(this.db, pool, criterion));
    return bestGroups(sources, criterion.goal, limit);
  }

  async #first(pools: readonly Pool[], criterion: Criterion): Promise<RankedRecord | undefined> {
    for (;;) {
      const [group] = await this.#groups(pools, criterion, 1);
      const record = group && (await bestOfEach([group]))[0];
      if (!group || record) return record;
    }
  }
}

/** No task without a model has a recipe, and looking for one would read them all. */
function ofRecipe(pools: readonly Pool[], recipe: string | null): Pool[] {
  return pools
    .filter(({ kind }) => kind === 'model' || recipe === null)
    .map((pool) => narrowed(pool, { recipe }));
}

/** Undefined for one that has just been deleted. */
async function bestOfEach(groups: readonly Group[]): Promise<(RankedRecord | undefined)[]> {
  const firsts = groups.map(({ runs }) => runs[0]!);
  const idsIn = (wanted: Pool): string[] => firsts.filter(({ pool }) => pool === wanted).map(({ id }) => id);
  const pools = [...new Set(firsts.map(({ pool }) => pool))];
  const records = new Map((await Promise.all(pools.map((pool) => recordsOf(pool, idsIn(pool))))).flat());
  return firsts.map(({ id }) => records.get(id));
}

function toRow(group: Group, best: RankedRecord): LeaderboardRow {
  const { runs, ...sample } = group;
  const params = Object.fromEntries(
    Object.entries(best.params).filter(([key]) => !SEED_PARAMS.includes(key)),
  );
  const listed = runs.slice(0, LISTED_RUNS).map(({ id, seed = null, value }) => ({ id, seed, value }));
  return { ...sample, interval: confidenceInterval(group), params, runs: listed, best };
}

/** Says whom the choice of a default metric has left out. */
async function leftOut({ matching, newest, example, criterion }: Contest): Promise<RankingWarning[]> {
  if (!example) return [];
  const warnings = await recipeWarnings(matching, example.recipe);
  if (newest.id !== example.id && Object.keys(newest.metrics).length > 0) {
    const message = `The newest run, ${newest.name}, has no ${criterion.metric}, so it is not ranked.`;
    warnings.push({ code: 'newest-unranked', message, where: null });
  }
  return warnings;
}
