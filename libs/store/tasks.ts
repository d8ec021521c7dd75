import type { Filter } from 'mongodb';
import { RunyardError } from '#protocol';
import type { ListQuery, Page, TagChange, TaskRecord } from '#protocol';
import { clockTime } from './clock.ts';
import type { Blobs } from './blobs.ts';
import { newId, unlessDuplicate, type Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';
import { fromEntries, toEntries } from './entries.ts';
import { WITHOUT_ROW_IDS } from './fence.ts';
import type { Leases } from './leases.ts';
import { announceStatus, toWaitingTask, type Observer, type WaitingTask } from './observer.ts';
import { notFound, type Projects } from './projects.ts';
import {
  date,
  LINEAGE_FIELDS,
  number,
  OWNED_FIELDS,
  SCRIPT_FIELDS,
  text,
  type Fields,
} from './query/fields.ts';
import { findPage } from './query/page.ts';
import { toTaskRecord } from './records.ts';
import { changeTags } from './tags.ts';
import { missingInput, UNFINISHED } from './usage.ts';

export const TASK_FIELDS: Fields = {
  plain: {
    ...OWNED_FIELDS,
    ...LINEAGE_FIELDS,
    ...SCRIPT_FIELDS,
    kind: text('kind'),
    reason: text('reason', { nullable: true }),
    missingResults: text('missingResults', { several: true }),
    status: text('status'),
    queue: text('queue'),
    priority: number('priority'),
    workers: number('workers'),
    sweepId: text('sweepId', { nullable: true, selective: true }),
    trial: number('trial', { nullable: true }),
    modelId: text('modelId', { nullable: true }),
    startedAt: date('startedAt', { nullable: true }),
    finishedAt: date('finishedAt', { nullable: true }),
  },
  lists: ['metrics', 'summaries', 'params', 'results', 'tags'],
};

const CANCEL_REASON = 'Cancelled on request.';
const BATCH_SIZE = 500;

/** A spec, checked and resolved. */
export type NewTask = Pick<
  TaskRecord,
  | 'project'
  | 'name'
  | 'kind'
  | 'recipe'
  | 'dataset'
  | 'params'
  | 'objective'
  | 'queue'
  | 'priority'
  | 'maxAttempts'
  | 'tags'
  | 'inputModelId'
> & { script?: TaskRecord['script']; rowIds?: string[]; workers?: number };

export function toTaskDoc({ params, tags, rowIds, script = null, workers = 1, ...rest }: NewTask): TaskDoc {
  return {
    _id: newId(),
    ...rest,
    script,
    workers,
    status: 'queued',
    reason: null,
    params: toEntries(params),
    rowIdsJson: rowIds && JSON.stringify(rowIds),
    failures: 0,
    turn: 1,
    sweepId: null,
    trial: null,
    modelId: null,
    metrics: [],
    addedParams: [],
    results: [],
    missingResults: [],
    summaries: [],
    summaryRevision: 0,
    recentBatchIds: [],
    files: [],
    attempts: [],
    tags: toEntries(tags),
    createdAt: clockTime(),
    startedAt: null,
    finishedAt: null,
  };
}

/** The inverse of `toTaskDoc`, without the parameters that the program added. */
export function toNewTask(doc: TaskDoc): NewTask {
  const { project, name, kind, recipe, script, dataset, objective, inputModelId } = doc;
  const { queue, priority, maxAttempts, workers, rowIdsJson } = doc;
  const added = new Set(doc.addedParams);
  return {
    project,
    name,
    kind,
    recipe,
    script,
    dataset,
    objective,
    inputModelId,
    queue,
    priority,
    maxAttempts,
    workers,
    params: fromEntries(doc.params.filter(({ key }) => !added.has(key))),
    tags: fromEntries(doc.tags),
    rowIds: rowIdsJson ? JSON.parse(rowIdsJson) : undefined,
  };
}

export class Tasks {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly blobs: Blobs,
    private readonly leases: Leases,
    private readonly observer: Observer,
  ) {}

  async create(task: NewTask, requestKey?: string): Promise<TaskRecord> {
    const doc = { ...toTaskDoc(task), requestKey };
    if (!task.script) return this.insert(doc);
    // A script needs no dataset, so it may be the project's first record.
    await this.projects.ensure(task.project);
    const { snapshot } = task.script;
    return this.blobs.referring(task.project, snapshot ? [snapshot] : [], () => this.insert(doc));
  }

  /** A `requestKey` that was used before gives the task that it made then. */
  async insert(doc: TaskDoc): Promise<TaskRecord> {
    const { project, requestKey } = doc;
    while (!(await unlessDuplicate(this.db.tasks.insertOne(doc)))) {
      const earlier = await this.db.tasks.findOne({ project, requestKey }, WITHOUT_ROW_IDS);
      if (earlier) return toTaskRecord(earlier);
    }
    await announceStatus(this.observer, [doc]);
    return toTaskRecord(doc);
  }

  list(project: string, query: ListQuery): Promise<Page<TaskRecord>> {
    const listing = {
      collection: this.db.tasks,
      fields: TASK_FIELDS,
      scope: { project },
      omit: ['rowIdsJson'],
    };
    return findPage(listing, query, toTaskRecord);
  }

  async document(project: string, id: string): Promise<TaskDoc> {
    const doc = await this.db.tasks.findOne({ _id: id, project }, WITHOUT_ROW_IDS);
    if (!doc) throw notFound('task', id, project);
    return doc;
  }

  async get(project: string, id: string): Promise<TaskRecord> {
    return toTaskRecord(await this.document(project, id));
  }

  async asSubmitted(project: string, id: string): Promise<NewTask> {
    const doc = await this.db.tasks.findOne({ _id: id, project });
    if (!doc) throw notFound('task', id, project);
    return toNewTask(doc);
  }

  async tag(project: string, id: string, change: TagChange): Promise<TaskRecord> {
    await this.document(project, id);
    await changeTags(this.db.tasks, id, change);
    return this.get(project, id);
  }

  /** A task that has ended stays as it is. */
  async cancel(project: string, id: string): Promise<TaskRecord> {
    await this.cancelAll({ _id: id, project });
    return this.get(project, id);
  }

  async cancelAll(filter: Filter<TaskDoc>): Promise<void> {
    const cancelled = { status: 'cancelled', reason: CANCEL_REASON, finishedAt: clockTime() } as const;
    do {
      // Waiting tasks first, or a slot that is freed would start one.
      await this.#changeAll({ ...filter, status: 'queued' }, cancelled);
      await this.#changeAll({ $and: [filter, { status: 'running', kind: 'tracked' }] }, cancelled);
      for await (const task of this.db.tasks.find({ ...filter, status: 'running' }, WITHOUT_ROW_IDS)) {
        if (task.lease) await this.leases.end(task, { outcome: 'cancelled', reason: CANCEL_REASON });
        else await this.leases.publish(task);
      }
    } while (await this.db.tasks.countDocuments({ ...filter, ...UNFINISHED }, { limit: 1 }));
  }

  /** A task that is queued or running stays as it is. */
  async retry(project: string, id: string): Promise<TaskRecord> {
    const { kind, status } = await this.document(project, id);
    if (kind === 'tracked') {
      throw new RunyardError(
        'conflict',
        `Task ${id} was only tracked, so no runner can run it. Start it again yourself.`,
      );
    }
    if (status === 'succeeded' || status === 'pruned') {
      const fix = 'Only a failed or cancelled task can be retried. Submit its spec again.';
      throw new RunyardError('conflict', `Task ${id} has status ${status}. ${fix}`);
    }
    await this.retryAll({ _id: id, project });
    return this.get(project, id);
  }

  /** For tasks that share their inputs. */
  async retryAll(filter: Filter<TaskDoc>): Promise<void> {
    const retryable: Filter<TaskDoc> = { ...filter, status: { $in: ['failed', 'cancelled'] } };
    const first = await this.db.tasks.findOne(retryable, WITHOUT_ROW_IDS);
    const problem = first && (await missingInput(this.db, first));
    if (problem) throw new RunyardError('conflict', problem);
    await this.#changeAll(retryable, { status: 'queued', reason: null, failures: 0, finishedAt: null });
  }

  /** Every queued task, oldest first within its priority, in batches. */
  async *waiting(): AsyncGenerator<WaitingTask[]> {
    const tasks = this.db.tasks
      .find({ status: 'queued' }, { projection: { kind: 1, queue: 1, priority: 1, turn: 1 } })
      .sort({ queue: 1, priority: -1, createdAt: 1, _id: 1 });
    const batch: WaitingTask[] = [];
    for await (const task of tasks) if (batch.push(toWaitingTask(task)) === BATCH_SIZE) yield batch.splice(0);
    if (batch.length > 0) yield batch;
  }

  async #changeAll(filter: Filter<TaskDoc>, changes: Partial<TaskDoc>): Promise<void> {
    const ids = await this.db.tasks.distinct('_id', filter);
    if (ids.length === 0) return;
    const turn = changes.status === 'queued' ? 1 : 0;
    await this.db.tasks.updateMany({ ...filter, _id: { $in: ids } }, { $set: changes, $inc: { turn } });
    const changed = this.db.tasks.find({ _id: { $in: ids }, status: changes.status }, WITHOUT_ROW_IDS);
    await announceStatus(this.observer, await changed.sort({ _id: 1 }).toArray());
  }
}
