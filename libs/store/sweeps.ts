import { invalidSpec, isFinished } from '#protocol';
import type { ListQuery, Objective, Page, Params, Search, SweepRecord, TagChange, Tags } from '#protocol';
import { newId, secondsFromNow, unlessDuplicate, type Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';
import { fromEntries, toEntries } from './entries.ts';
import type { Ranking } from './ranking/index.ts';
import { announceStatus, type Observer } from './observer.ts';
import { notFound } from './projects.ts';
import { LINEAGE_FIELDS, number, OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { stampOf } from './records.ts';
import type { SweepDoc } from './sweep-document.ts';
import { PROGRESS_STAGES, type SweepProgress } from './sweep-progress.ts';
import { changeTags } from './tags.ts';
import { toTaskDoc, type NewTask, type Tasks } from './tasks.ts';

const FIELDS: Fields = {
  plain: {
    ...OWNED_FIELDS,
    ...LINEAGE_FIELDS,
    trials: number('trials'),
    status: text('status', { stages: PROGRESS_STAGES }),
  },
  lists: ['params', 'tags'],
};

const MAX_PLAN_MEGABYTES = 10;
/** A younger plan is left to the API that is still making its tasks. */
const PLAN_SECONDS = 10;

/** `params` are the fixed ones, and `trials` has each trial's in full. */
export interface NewSweep extends NewTask {
  objective: Objective;
  search: Search;
  trials: Params[];
}

export class Sweeps {
  constructor(
    private readonly db: Collections,
    private readonly tasks: Tasks,
    private readonly ranking: Ranking,
    private readonly observer: Observer,
  ) {}

  /** One write stores the sweep with its trials' ids and parameters, from which anyone can make its tasks. */
  async create({ search, trials, ...task }: NewSweep, requestKey?: string): Promise<SweepRecord> {
    const template = toTaskDoc(task);
    const searchJson = JSON.stringify(search);
    refuseOversized(searchJson, trials, task.tags);
    const trialsJson = JSON.stringify(trials.map((params) => [newId(), params]));
    const { project, name, recipe, dataset, inputModelId, params, tags, createdAt } = template;
    const doc: SweepDoc = {
      _id: newId(),
      project,
      name,
      recipe,
      dataset,
      inputModelId,
      params,
      searchJson,
      objective: task.objective,
      trials: trials.length,
      cancelled: false,
      plan: { template, trialsJson },
      requestKey,
      tags,
      createdAt,
    };
    const isNew = await unlessDuplicate(this.db.sweeps.insertOne(doc));
    const stored = (isNew ? doc : await this.db.sweeps.findOne({ project, requestKey })) ?? doc;
    await this.#createTasks(stored);
    return this.get(project, stored._id);
  }

  /** Makes the tasks of sweeps whose API died before it had. */
  async completePlans(): Promise<void> {
    const createdAt = { $lt: secondsFromNow(-PLAN_SECONDS) };
    const unfinished = this.db.sweeps.find({ plan: { $exists: true }, createdAt }).sort({ createdAt: 1 });
    for await (const sweep of unfinished) await this.#createTasks(sweep);
  }

  async list(project: string, query: ListQuery): Promise<Page<SweepRecord>> {
    const listing = {
      collection: this.db.sweeps,
      fields: FIELDS,
      scope: { project },
      omit: ['plan', 'searchJson'],
    };
    const page = await findPage(listing, query, ({ _id }) => _id);
    const records = await Promise.all(page.items.map((id) => this.#find(project, id)));
    return { ...page, items: records.filter((record) => record !== undefined) };
  }

  async get(project: string, id: string): Promise<SweepRecord> {
    const record = await this.#find(project, id);
    if (!record) throw notFound('sweep', id, project);
    return record;
  }

  async tag(project: string, id: string, change: TagChange): Promise<SweepRecord> {
    await this.get(project, id);
    await changeTags(this.db.sweeps, id, change);
    return this.get(project, id);
  }

  /** A sweep that has ended stays as it is. */
  async cancel(project: string, id: string): Promise<SweepRecord> {
    const sweep = await this.get(project, id);
    if (isFinished(sweep.status)) return sweep;
    await this.#setCancelled(project, id, true);
    await this.tasks.cancelAll({ sweepId: id });
    return this.get(project, id);
  }

  /** Queues the failed and cancelled trials again. */
  async retry(project: string, id: string): Promise<SweepRecord> {
    await this.tasks.retryAll({ project, sweepId: id });
    await this.#setCancelled(project, id, false);
    return this.get(project, id);
  }

  async #setCancelled(project: string, id: string, cancelled: boolean): Promise<void> {
    const sweep = await this.db.sweeps.findOneAndUpdate({ _id: id, project }, { $set: { cancelled } });
    if (!sweep) throw notFound('sweep', id, project);
    // Otherwise a trial could be made after the others were cancelled.
    await this.#createTasks(sweep);
  }

  async #createTasks({ _id: sweepId, plan }: SweepDoc): Promise<void> {
    if (!plan) return;
    const trials = JSON.parse(plan.trialsJson) as [string, Params][];
    const tasks = trials.map(([_id, params], index): TaskDoc => {
      const trial = index + 1;
      return {
        ...plan.template,
        _id,
        name: `${plan.template.name}-${trial}`,
        sweepId,
        trial,
        params: toEntries(params),
      };
    });
    const allAreNew = await unlessDuplicate(this.db.tasks.insertMany(tasks, { ordered: false }));
    const queued = allAreNew
      ? tasks
      : await this.db.tasks.find({ sweepId, status: 'queued' }).sort({ trial: 1 }).toArray();
    await announceStatus(this.observer, queued);
    await this.db.sweeps.updateOne({ _id: sweepId }, { $unset: { plan: true } });
  }

  async #find(project: string, id: string): Promise<SweepRecord | undefined> {
    const pipeline = [{ $match: { _id: id, project } }, ...PROGRESS_STAGES, { $unset: 'plan' }];
    const [doc] = await this.db.sweeps.aggregate<SweepDoc & SweepProgress>(pipeline).toArray();
    if (!doc) return undefined;
    // Read after the counts, so that it takes in every trial that they show as succeeded.
    const best = (await this.ranking.leader(project, doc.objective, { sweepId: id })) ?? null;
    const { name, status, recipe, dataset, inputModelId, objective, trials, counts } = doc;
    const spec = {
      recipe,
      dataset,
      inputModelId,
      params: fromEntries(doc.params),
      search: JSON.parse(doc.searchJson),
      objective,
    };
    return { id, project, name, status, ...spec, trials, counts, best, ...stampOf(doc) };
  }
}

/** Counted trial by trial, since all of them together may be more than a string can hold. */
function refuseOversized(searchJson: string, trials: readonly Params[], tags: Tags): void {
  let bytes = Buffer.byteLength(searchJson);
  for (const params of trials) {
    bytes += Buffer.byteLength(JSON.stringify([params, tags]));
    if (bytes > MAX_PLAN_MEGABYTES * 2 ** 20) {
      throw invalidSpec(
        `The parameters and tags of ${trials.length} trials fill more than ${MAX_PLAN_MEGABYTES} MB. Use fewer trials.`,
      );
    }
  }
}
