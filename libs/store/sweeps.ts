import type { Document } from 'mongodb';
import { invalidSpec, isFinished, RunyardError } from '#protocol';
import type { ListQuery, Page, SweepRecord, SweepTrials, TagChange, Tags } from '#protocol';
import { expectedTrials, type Design } from '#search';
import { clockTime } from './clock.ts';
import type { Blobs } from './blobs.ts';
import { newId, unlessDuplicate, type Collections } from './database.ts';
import { fromEntries } from './entries.ts';
import { notFound, type Projects } from './projects.ts';
import { LINEAGE_FIELDS, number, OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import type { Ranking } from './ranking/index.ts';
import { stampOf } from './records.ts';
import type { SweepDoc } from './sweep-document.ts';
import { PROGRESS_STAGES, type SweepProgress } from './sweep-progress.ts';
import { reportTrials } from './sweep-report.ts';
import type { SweepScheduler } from './sweep-scheduler.ts';
import { designOf } from './sweep-tasks.ts';
import { changeTags } from './tags.ts';
import { toNewTask, toTaskDoc, type NewTask, type Tasks } from './tasks.ts';
import { missingInput } from './usage.ts';

export const SWEEP_FIELDS: Fields = {
  plain: {
    ...OWNED_FIELDS,
    ...LINEAGE_FIELDS,
    trials: number('trials'),
    status: text('status', { stages: PROGRESS_STAGES }),
  },
  lists: ['params', 'tags'],
};

const MAX_MEGABYTES = 10;
const SCHEDULERS_OWN = ['designJson', 'template', 'made', 'pendingJson'];

/** `params` are the fixed ones. */
export type NewSweep = NewTask & Design;

export class Sweeps {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly blobs: Blobs,
    private readonly tasks: Tasks,
    private readonly ranking: Ranking,
    private readonly scheduler: SweepScheduler,
  ) {}

  /** Throws if `create` would refuse it for its size. */
  check(sweep: NewSweep): void {
    refuseOversized(sweep, sweep.tags);
  }

  /** One write stores all that any API needs to make its trials. */
  async create(sweep: NewSweep, requestKey?: string): Promise<SweepRecord> {
    const { search, space, configurations, bases, ...task } = sweep;
    this.check(sweep);
    const template = toTaskDoc(task);
    const { project, name, recipe, script, dataset, inputModelId, params, objective, tags, createdAt } =
      template;
    const doc: SweepDoc = {
      _id: newId(),
      project,
      name,
      recipe,
      script,
      dataset,
      inputModelId,
      params,
      objective,
      searchJson: JSON.stringify(search),
      designJson: JSON.stringify({ space, configurations, bases }),
      template,
      trials: expectedTrials(sweep),
      made: [],
      open: true,
      cancelled: false,
      pausedAt: null,
      deadline: null,
      reason: null,
      watched: true,
      revision: 0,
      requestKey,
      tags,
      createdAt,
    };
    await this.projects.ensure(project);
    const insert = (): Promise<boolean> => unlessDuplicate(this.db.sweeps.insertOne(doc));
    const isNew = await this.blobs.referring(project, script?.snapshot ? [script.snapshot] : [], insert);
    const stored = (isNew ? doc : await this.db.sweeps.findOne({ project, requestKey })) ?? doc;
    return this.#advanced(project, stored._id);
  }

  async list(project: string, query: ListQuery): Promise<Page<SweepRecord>> {
    const listing = {
      collection: this.db.sweeps,
      fields: SWEEP_FIELDS,
      scope: { project },
      omit: [...SCHEDULERS_OWN, 'searchJson'],
    };
    const page = await findPage(listing, query, ({ _id }) => _id);
    const records = await Promise.all(page.items.map((id) => this.#find(project, id)));
    return { ...page, items: records.filter((record) => record !== undefined) };
  }

  async get(project: string, id: string): Promise<SweepRecord> {
    const record = await this.#require(project, id);
    const { status, paused, counts } = record;
    // Whoever has just heard of a trial's end must learn whether that was the sweep's end too.
    const isBetweenTrials = !isFinished(status) && !paused && counts.queued + counts.running === 0;
    return isBetweenTrials ? this.#advanced(project, id) : record;
  }

  async asSubmitted(project: string, id: string): Promise<NewSweep> {
    const doc = await this.#document(project, id);
    return { ...toNewTask({ ...doc.template, tags: doc.tags }), ...designOf(doc) };
  }

  async trials(project: string, id: string): Promise<SweepTrials> {
    return reportTrials(this.db, await this.#document(project, id));
  }

  async tag(project: string, id: string, change: TagChange): Promise<SweepRecord> {
    await this.get(project, id);
    await changeTags(this.db.sweeps, id, change);
    return this.get(project, id);
  }

  /** Running trials go on to their end. A sweep that has ended stays as it is. */
  async pause(project: string, id: string): Promise<SweepRecord> {
    const sweep = await this.get(project, id);
    if (isFinished(sweep.status)) return sweep;
    await this.#steer(id, { pausedAt: { $ifNull: ['$pausedAt', clockTime()] } });
    return this.#advanced(project, id);
  }

  /** The time that it was paused for does not count against its limit. */
  async resume(project: string, id: string): Promise<SweepRecord> {
    await this.#require(project, id);
    const isTiming = { $and: ['$pausedAt', { $eq: [{ $type: '$deadline' }, 'date'] }] };
    const postponed = { $add: ['$deadline', { $subtract: [clockTime(), '$pausedAt'] }] };
    await this.#steer(id, { pausedAt: null, deadline: { $cond: [isTiming, postponed, '$deadline'] } });
    return this.#advanced(project, id);
  }

  /** A sweep that has ended stays as it is. */
  async cancel(project: string, id: string): Promise<SweepRecord> {
    const sweep = await this.get(project, id);
    if (isFinished(sweep.status)) return sweep;
    const reason = { $cond: ['$open', 'Cancelled on request.', '$reason'] };
    await this.#steer(id, { cancelled: true, open: false, deadline: 'passed', reason });
    // Otherwise a trial that is decided could be made after the others were cancelled.
    await this.scheduler.advance(id);
    await this.tasks.cancelAll({ sweepId: id });
    return this.get(project, id);
  }

  /** Queues the failed and cancelled trials again, and goes on with the search, whose time starts anew. */
  async retry(project: string, id: string): Promise<SweepRecord> {
    const sweep = await this.#require(project, id);
    const problem = await missingInput(this.db, sweep);
    if (problem) throw new RunyardError('conflict', problem);
    if (sweep.search.concurrency)
      await this.scheduler.tasks.hold({ sweepId: id, status: { $in: ['failed', 'cancelled'] } });
    await this.tasks.retryAll({ project, sweepId: id });
    await this.#steer(id, { cancelled: false, open: true, pausedAt: null, deadline: null, reason: null });
    return this.#advanced(project, id);
  }

  /** `changes` are expressions, which may read the sweep as it was. */
  async #steer(id: string, changes: Document): Promise<void> {
    const revision = { $add: ['$revision', 1] };
    await this.db.sweeps.updateOne({ _id: id }, [{ $set: { ...changes, watched: true, revision } }]);
  }

  async #advanced(project: string, id: string): Promise<SweepRecord> {
    await this.scheduler.advance(id);
    return this.#require(project, id);
  }

  async #document(project: string, id: string): Promise<SweepDoc> {
    const doc = await this.db.sweeps.findOne(
      { _id: id, project },
      { projection: { made: 0, pendingJson: 0 } },
    );
    if (!doc) throw notFound('sweep', id, project);
    return doc;
  }

  async #require(project: string, id: string): Promise<SweepRecord> {
    const record = await this.#find(project, id);
    if (!record) throw notFound('sweep', id, project);
    return record;
  }

  async #find(project: string, id: string): Promise<SweepRecord | undefined> {
    const pipeline = [{ $match: { _id: id, project } }, ...PROGRESS_STAGES, { $unset: SCHEDULERS_OWN }];
    const [doc] = await this.db.sweeps.aggregate<SweepDoc & SweepProgress>(pipeline).toArray();
    if (!doc) return undefined;
    // Read after the counts, so that it takes in every trial that they show as succeeded.
    const best = (await this.ranking.winner(project, doc.objective, { sweepId: id })) ?? null;
    const { name, status, reason, recipe, script, dataset, inputModelId, objective, trials, counts } = doc;
    const paused = doc.pausedAt !== null && !isFinished(status);
    const spec = {
      recipe,
      script,
      dataset,
      inputModelId,
      params: fromEntries(doc.params),
      search: JSON.parse(doc.searchJson),
      objective,
    };
    return { id, project, name, status, paused, reason, ...spec, trials, counts, best, ...stampOf(doc) };
  }
}

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** Goes by the largest trial that there could be, since TPE's are not known yet. */
function refuseOversized(design: Design, tags: Tags): void {
  const point = design.space.map(({ name, distribution }) => {
    const values = distribution.kind === 'values' ? distribution.values : [Math.PI];
    return bytesOf(name) + Math.max(...values.map(bytesOf));
  });
  const largest = point.reduce(
    (sum, bytes) => sum + bytes,
    bytesOf(tags) + Math.max(...design.bases.map(bytesOf)),
  );
  const trials = design.configurations * (design.search.seeds ?? 1);
  if (2 * bytesOf(design.search) + trials * largest > MAX_MEGABYTES * 2 ** 20) {
    throw invalidSpec(
      `The parameters and tags of ${trials} trials fill more than ${MAX_MEGABYTES} MB. Use fewer trials.`,
      ['search', 'trials'],
    );
  }
}
