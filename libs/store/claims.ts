import { createHmac } from 'node:crypto';
import type { Document } from 'mongodb';
import type { Claim, ClaimRequest } from '#protocol';
import type { Checkpoints } from './checkpoints.ts';
import { isDuplicateKey, type Collections } from './database.ts';
import type { AttemptDoc, RunnerDoc, TaskDoc } from './documents.ts';
import { fence, hashToken } from './fence.ts';
import type { Leases } from './leases.ts';
import { announceStatus, type Observer } from './observer.ts';
import type { Points } from './points.ts';
import { resolveField } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { allOf, compileWhere } from './query/where.ts';
import { toDatasetRecord, toModelRecord, toTaskRecord } from './records.ts';
import { lastValues } from './summaries.ts';
import { TASK_FIELDS } from './tasks.ts';
import { missingInput } from './usage.ts';

const ORDERS = {
  oldest: { priority: -1, createdAt: 1, _id: 1 },
  newest: { priority: -1, createdAt: -1, _id: -1 },
} as const;

function claimable(runner: RunnerDoc, request: ClaimRequest): Document {
  const { taskId, queues, project, where = {}, accepts = runner.accepts ?? [] } = request;
  return allOf([
    { status: 'queued', 'schedule.held': { $exists: false } },
    taskId ? { _id: taskId } : {},
    queues ? { queue: { $in: queues } } : {},
    project ? { project } : {},
    accepts.includes('script') ? {} : { kind: { $ne: 'script' } },
    accepts.includes('built-in') ? {} : { kind: 'script' },
    compileWhere(where, (name) => resolveField(TASK_FIELDS, name)),
  ]);
}

/** Hands tasks to runners. */
export class Claims {
  constructor(
    private readonly db: Collections,
    private readonly leases: Leases,
    private readonly checkpoints: Checkpoints,
    private readonly points: Points,
    private readonly observer: Observer,
    private readonly leaseSeconds: number,
  ) {}

  async claim(runner: RunnerDoc, request: ClaimRequest): Promise<Claim | undefined> {
    // Derived, not drawn: a repeated claim gets the same token, though only its hash is stored.
    const token = `attempt_${createHmac('sha256', request.claimKey).update(runner._id).digest('base64url')}`;
    const tokenHash = hashToken(token);
    const findOwn = (): Promise<TaskDoc | null> => this.db.tasks.findOne({ 'attempts.tokenHash': tokenHash });
    let task = (await findOwn()) ?? (await this.#take(runner, request, tokenHash)) ?? (await findOwn());
    while (task?.lease?.tokenHash === tokenHash) {
      const claim = await this.#prepare(task, token);
      if (claim) return claim;
      task = await findOwn();
    }
    return undefined;
  }

  async #take(runner: RunnerDoc, request: ClaimRequest, tokenHash: string): Promise<TaskDoc | null> {
    const scope = claimable(runner, request);
    const { sort } = request;
    if (sort === undefined) return this.#start(runner, request, tokenHash, scope);
    // An update cannot sort on users' keys. So look first, and look again if another runner was quicker.
    const listing = { collection: this.db.tasks, fields: TASK_FIELDS, scope, omit: ['rowIdsJson'] };
    for (;;) {
      const [first] = (await findPage(listing, { sort, limit: 1 }, ({ _id }) => _id)).items;
      if (!first) return null;
      const task = await this.#start(runner, request, tokenHash, { ...scope, _id: first });
      if (task || (await this.db.tasks.countDocuments({ 'attempts.tokenHash': tokenHash }))) return task;
    }
  }

  async #start(
    runner: RunnerDoc,
    { device, order = 'oldest' }: ClaimRequest,
    tokenHash: string,
    wanted: Document,
  ): Promise<TaskDoc | null> {
    const startedAt = new Date();
    const attempt: AttemptDoc = {
      runnerId: runner._id,
      runnerName: runner.name,
      device,
      startedAt,
      finishedAt: null,
      outcome: null,
      reason: null,
      resumedFromStep: null,
      tokenHash,
      prepared: false,
    };
    const lease = { tokenHash, runnerId: runner._id, seconds: this.leaseSeconds, readable: [] };
    const changes = {
      status: 'running',
      startedAt: { $ifNull: ['$startedAt', startedAt] },
      attempts: { $concatArrays: ['$attempts', { $literal: [attempt] }] },
      lease: { $mergeObjects: [{ $literal: lease }, { renewedAt: '$$NOW' }] },
    };
    try {
      return await this.db.tasks.findOneAndUpdate(
        { ...wanted, 'attempts.tokenHash': { $ne: tokenHash } },
        [{ $set: changes }],
        { sort: ORDERS[order], returnDocument: 'after' },
      );
    } catch (error) {
      // The same claim, sent twice at once, has just taken another task.
      if (isDuplicateKey(error)) return null;
      throw error;
    }
  }

  /** Gathers the attempt's inputs and settles where it resumes. Undefined if the task has changed. */
  async #prepare(task: TaskDoc, token: string): Promise<Claim | undefined> {
    const { project, inputModelId } = task;
    const last = task.attempts.at(-1)!;
    const isFirst = task.attempts.length === 1;
    const [dataset, model, checkpoint] = await Promise.all([
      task.dataset && this.db.datasets.findOne({ project, ...task.dataset }),
      inputModelId === null ? null : this.db.models.findOne({ _id: inputModelId }),
      isFirst ? undefined : this.checkpoints.find(task),
    ]);
    if ((task.dataset && !dataset) || (inputModelId && !model)) {
      await this.leases.end(task, {
        outcome: 'failed',
        retryable: false,
        reason: (await missingInput(this.db, task))!,
      });
      return undefined;
    }

    const attempts = task.attempts.with(-1, {
      ...last,
      prepared: true,
      resumedFromStep: checkpoint?.step ?? null,
    });
    const summaries = isFirst ? [] : await this.points.summariesOf({ ...task, attempts });
    const readable = [
      ...(dataset?.files ?? []),
      ...(model?.files ?? []),
      model?.weights,
      task.script?.snapshot,
      checkpoint,
    ].flatMap((blob) => blob?.sha256 ?? []);
    const start = {
      attempts,
      summaries,
      metrics: lastValues(summaries),
      recentBatchIds: [],
      ...(!checkpoint && { results: [] }),
      'lease.readable': readable,
    };
    const prepared = await this.db.tasks.findOneAndUpdate(
      { ...fence({ taskId: task._id, tokenHash: last.tokenHash }), summaryRevision: task.summaryRevision },
      {
        $set: last.prepared ? {} : start,
        $inc: { summaryRevision: 1 },
        $currentDate: { 'lease.renewedAt': true },
      },
      { returnDocument: 'after' },
    );
    if (!prepared) return undefined;
    if (!last.prepared) await announceStatus(this.observer, [prepared]);
    return {
      task: toTaskRecord(prepared),
      attempt: attempts.length,
      token,
      leaseSeconds: prepared.lease!.seconds,
      dataset: dataset && toDatasetRecord(dataset),
      checkpoint: checkpoint ?? null,
      model: model && toModelRecord(model),
      ids: prepared.rowIdsJson ? JSON.parse(prepared.rowIdsJson) : null,
    };
  }
}
