import { inferGoal, quote, RunyardError, suggest, validationObjective } from '#protocol';
import type { BestQuery, ModelRecord, Objective, Where } from '#protocol';
import type { Collections } from '../database.ts';
import type { Among, Models } from '../models.ts';
import type { Projects } from '../projects.ts';

import { Aliases } from './aliases.ts';

export class Ranking {
  readonly aliases: Aliases;

  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly models: Models,
  ) {
    this.aliases = new Aliases(db);
  }

  /** By default, among the models of the newest matching one's recipe, and on its validation metric. */
  async best(project: string, { metric: asked, goal, where = {} }: BestQuery): Promise<ModelRecord> {
    const [newest] = (await this.models.list(project, { where, limit: 1 })).items;
    if (!newest) {
      const lack = Object.keys(where).length > 0 ? 'no model that matches the filter' : 'no models yet';
      throw noBest((await this.projects.absence(project)) || `Project ${quote(project)} has ${lack}.`);
    }
    const usual = validationObjective(newest);
    const metric = asked ?? usual?.metric;
    if (metric === undefined) throw noBest('The newest model has no objective. Name a metric.');
    const usualGoal =
      [usual, newest.objective].find((each) => each?.metric === metric)?.goal ?? inferGoal(metric);
    // Recipes share metrics' names, but a link's AUC says nothing about a node classifier's.
    const rivals = asked === undefined ? { recipe: newest.recipe } : {};
    const best = await this.leader(project, { metric, goal: goal ?? usualGoal }, where, rivals);
    if (best) return best;
    const known: string[] = await this.db.models.distinct('metrics.key', { project });
    throw noBest(
      known.includes(metric)
        ? `None is best: ${quote(metric)} is NaN or missing in every model that matches.`
        : `No model has the metric ${quote(metric)}. ${suggest(metric, known)}`,
    );
  }

  /** The first in the metric's order, unless even that has no number for it. */
  async leader(
    project: string,
    { metric, goal }: Objective,
    where: Where,
    among?: Among,
  ): Promise<ModelRecord | undefined> {
    const sort = `${goal === 'max' ? '-' : ''}metrics.${metric}`;
    const [first] = (await this.models.list(project, { where, sort, limit: 1 }, among)).items;
    return first && Object.hasOwn(first.metrics, metric) && !Number.isNaN(first.metrics[metric])
      ? first
      : undefined;
  }
}

function noBest(message: string): RunyardError {
  return new RunyardError('no-best-model', message);
}
