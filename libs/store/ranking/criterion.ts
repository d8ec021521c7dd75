/** What a ranking goes by when the user does not say, and why there is sometimes no best. */
import { inferGoal, quote, RunyardError, suggest, validationObjective } from '#protocol';
import type { BestQuery, RankedRecord } from '#protocol';
import { narrowed, newestOf, QUERY_TIME_LIMIT, type Pool } from './pools.ts';
import type { Criterion } from './scores.ts';

/** How far back to look for a run that says what to rank by. */
const RECENT_RUNS = 50;
const LISTED_METRICS = 30;

export function noBest(message: string): RunyardError {
  return new RunyardError('no-best-model', message);
}

/** The criterion, with the run that it was taken from unless the user named the metric. */
export async function chooseCriterion(
  pools: readonly Pool[],
  newest: RankedRecord,
  { metric: asked, goal, by = 'own' }: BestQuery,
): Promise<{ criterion: Criterion; example?: RankedRecord }> {
  if (asked !== undefined) {
    const stated = [validationObjective(newest), newest.objective].find((each) => each?.metric === asked);
    return { criterion: { metric: asked, goal: goal ?? stated?.goal ?? inferGoal(asked), by } };
  }
  const measured = pools.map((pool) => narrowed(pool, { 'metrics.0': { $exists: true } }));
  const recent = validationObjective(newest) ? [newest] : await newestOf(measured, RECENT_RUNS);
  for (const example of recent) {
    const usual = validationObjective(example);
    if (usual) return { criterion: { metric: usual.metric, goal: goal ?? usual.goal, by }, example };
  }
  const known = [...new Set(recent.flatMap(({ metrics }) => Object.keys(metrics)))].sort();
  if (known.length === 0) throw noBest('None is best: no model or finished run has a metric. Log one.');
  throw noBest(
    `No run has an objective or a validation metric, such as val_accuracy or val_loss. ` +
      `The metrics are: ${known.slice(0, LISTED_METRICS).join(', ')}. ` +
      `Name one with --metric NAME (over REST, ?metric=NAME), or give the spec an objective.`,
  );
}

/** `everyone` is the whole project. */
export async function whyNoneIsBest(everyone: readonly Pool[], { metric, by }: Criterion): Promise<Error> {
  const lists = await Promise.all(
    everyone.map(({ collection, filter }) => collection.distinct('metrics.key', filter, QUERY_TIME_LIMIT)),
  );
  const known = [...new Set<string>(lists.flat())];
  if (!known.includes(metric))
    return noBest(`No model has the metric ${quote(metric)}. ${suggest(metric, known)}`);
  return noBest(
    by === 'own'
      ? `None is best: ${quote(metric)} is NaN or missing in every model that matches.`
      : `None is best: the ${by} ${quote(metric)} is NaN, or was never logged, in every task that matches.`,
  );
}
