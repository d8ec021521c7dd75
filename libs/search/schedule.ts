/** Which trials a sweep makes next, worked out from what is stored. */
import { isFinished, LIMITS, type Goal, type Params, type Search, type TaskStatus } from '#protocol';
import type { History } from './algorithm.ts';
import { algorithmOf } from './registry.ts';
import type { SearchSpace } from './space.ts';

/** A search, checked and resolved. */
export interface Design {
  search: Search;
  space: SearchSpace;
  configurations: number;
  /** The fixed parameters that a point is laid over: the first of these whose `model` it has, or else the first. */
  bases: Params[];
}

export interface NewTrial {
  configuration: number;
  repeat: number;
  point: Params;
}

export interface Trial extends NewTrial {
  status: TaskStatus;
  /** Its result, if it has one. */
  score?: number;
  /** Its score at each of the pruner's checks that it reached. */
  scores: readonly number[];
}

/** Higher is better, and NaN is worst. */
export function toScore(value: number, goal: Goal): number {
  if (Number.isNaN(value)) return -Infinity;
  return goal === 'max' ? value : -value;
}

export function paramsOf(
  { search, bases }: Design,
  { point, repeat }: Omit<NewTrial, 'configuration'>,
): Params {
  const params = { ...(bases.find(({ model }) => model === point.model) ?? bases[0]), ...point };
  return search.seeds ? { ...params, seed: Number(params.seed ?? 0) + repeat } : params;
}

/** How many trials there will be, if none fails or is pruned and the leaders stay ahead. 0 if time alone decides. */
export function expectedTrials({ search, configurations }: Design): number {
  const { seeds = 1, leaders = Infinity } = search;
  if (search.trials === undefined && (configurations + 1) * seeds > LIMITS.trials) return 0;
  return configurations + Math.min(leaders, configurations) * (seeds - 1);
}

/**
 * How many trials may be added to those that are unfinished. A search that learns, or may run out of time,
 * keeps just one waiting: every free slot finds work, and each choice is made as late as that allows.
 */
export function roomFor({ search }: Design, queued: number, running: number): number {
  const isLazy = algorithmOf(search.algorithm).adaptive || search.max_minutes !== undefined;
  return Math.max(
    0,
    Math.min((search.concurrency ?? Infinity) - queued - running, isLazy ? 1 - queued : Infinity),
  );
}

/**
 * Up to `room` new trials, and whether any may follow them. `before` and `made` have, for each configuration so
 * far, how many trials it has had. Deleted ones count, or they would come back.
 */
export function nextTrials(
  design: Design,
  before: readonly number[],
  trials: readonly Trial[],
  room: number,
  isValid?: History['isValid'],
): { added: NewTrial[]; made: number[]; isOpen: boolean } {
  const { search, space, configurations } = design;
  const { seeds = 1, leaders, pruner } = search;
  const made = [...before];
  const added: NewTrial[] = [];
  const add = (configuration: number, point: Params, wanted: number): void => {
    while (added.length < room && made[configuration]! < wanted) {
      added.push({ configuration, point, repeat: made[configuration]!++ });
    }
  };

  const firsts = trials.filter(({ repeat }) => repeat === 0);
  const awaitsResults = seeds > 1 && (leaders !== undefined || pruner !== undefined);
  const isUndecided = (leaders ? trials : firsts).some(({ status }) => !isFinished(status));
  const leading = new Set(
    made.length === configurations && !isUndecided ? ranked(trials).slice(0, leaders) : [],
  );
  const earnsSeeds = (first: Trial): boolean =>
    !awaitsResults ||
    made[first.configuration]! > 1 ||
    (first.status === 'succeeded' && (!leaders || leading.has(first)));
  const repeated = firsts.filter(earnsSeeds);
  for (const { configuration, point } of repeated) add(configuration, point, seeds);

  const hasRoom = (): boolean => added.length < room && made.length < configurations;
  if (hasRoom()) {
    for (const point of algorithmOf(search.algorithm).points(space, search.seed ?? 0, made.length, {
      ...historyOf(trials),
      isValid,
    })) {
      add(made.push(0) - 1, point, awaitsResults ? 1 : seeds);
      if (!hasRoom()) break;
    }
  }

  // A leader's mean may fall behind another configuration, whose turn it then is.
  const isOpen =
    made.length < configurations ||
    [...repeated, ...added].some(({ configuration }) => made[configuration]! < seeds) ||
    (awaitsResults && (isUndecided || added.some(({ repeat }) => leaders || repeat === 0)));
  return { added, made, isOpen };
}

function historyOf(trials: readonly Trial[]): History {
  const withResult = new Set(ranked(trials));
  return {
    ranked: [...withResult].map(({ point }) => point),
    others: trials.filter((trial) => trial.repeat === 0 && !withResult.has(trial)).map(({ point }) => point),
  };
}

/**
 * The first trial of each configuration that has a result, the best first, by the mean over its seeds.
 * Pruned ones follow, by how far they came and then by their score there.
 */
function ranked(trials: readonly Trial[]): Trial[] {
  const results = new Map<number, number[]>();
  for (const { configuration, status, score = -Infinity } of trials) {
    if (status !== 'succeeded' || score === -Infinity) continue;
    results.set(configuration, [...(results.get(configuration) ?? []), score]);
  }
  const standings = trials.flatMap((trial) => {
    const { configuration, repeat, status, scores } = trial;
    if (repeat > 0) return [];
    const own = results.get(configuration);
    if (own) return { trial, reach: Infinity, score: own.reduce((sum, score) => sum + score) / own.length };
    return status === 'pruned' ? { trial, reach: scores.length, score: scores.at(-1) ?? -Infinity } : [];
  });
  return standings
    .sort((a, b) => b.reach - a.reach || b.score - a.score || a.trial.configuration - b.trial.configuration)
    .map(({ trial }) => trial);
}
