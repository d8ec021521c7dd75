import { inferGoal, quote, RunyardError, suggest, validationObjective } from '#protocol';
import type { BestQuery, ListQuery, ModelRecord, Objective, Page, TagChange, Where } from '#protocol';
import type { BlobCollector } from './blob-collector.ts';
import type { Collections } from './database.ts';
import { notFound, type Projects } from './projects.ts';
import { LINEAGE_FIELDS, number, OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { toModelRecord } from './records.ts';
import { changeTags } from './tags.ts';
import { refuseIfInUse } from './usage.ts';

const FIELDS: Fields = {
  plain: {
    ...OWNED_FIELDS,
    ...LINEAGE_FIELDS,
    taskId: text('taskId', { selective: true }),
    sweepId: text('sweepId', { nullable: true, selective: true }),
    seed: number('seed', { nullable: true }),
    device: text('device'),
    step: number('step'),
  },
  lists: ['metrics', 'params', 'tags', 'versions'],
};

/** Narrows a query, whatever its `where` says. */
type Among = Partial<Pick<ModelRecord, 'recipe'>>;

/** Models are made by tasks that succeed; here they are read and deleted. */
export class Models {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly collector: BlobCollector,
  ) {}

  list(project: string, query: ListQuery, among: Among = {}): Promise<Page<ModelRecord>> {
    const scope = { project, ...among };
    return findPage({ collection: this.db.models, fields: FIELDS, scope }, query, toModelRecord);
  }

  async get(project: string, id: string): Promise<ModelRecord> {
    const doc = await this.db.models.findOne({ _id: id, project });
    if (!doc) throw notFound('model', id, project);
    return toModelRecord(doc);
  }

  /** By default, among the models of the newest matching one's recipe, and on its validation metric. */
  async best(project: string, { metric: asked, goal, where = {} }: BestQuery): Promise<ModelRecord> {
    const [newest] = (await this.list(project, { where, limit: 1 })).items;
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
    const [first] = (await this.list(project, { where, sort, limit: 1 }, among)).items;
    return first && Object.hasOwn(first.metrics, metric) && !Number.isNaN(first.metrics[metric])
      ? first
      : undefined;
  }

  async tag(project: string, id: string, change: TagChange): Promise<ModelRecord> {
    await this.get(project, id);
    await changeTags(this.db.models, id, change);
    return this.get(project, id);
  }

  /** Refused while an unfinished task needs the model. The task that made it keeps its metrics. */
  async delete(project: string, id: string): Promise<void> {
    const { taskId, weights } = await this.get(project, id);
    await refuseIfInUse(this.db, { project, inputModelId: id }, `Model ${id}`);
    await this.db.models.deleteOne({ _id: id });
    await this.db.tasks.updateOne({ _id: taskId }, { $set: { modelId: null } });
    await this.collector.release([weights.sha256]);
  }
}

function noBest(message: string): RunyardError {
  return new RunyardError('no-best-model', message);
}
