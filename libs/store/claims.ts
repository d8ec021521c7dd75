import { createHmac } from 'node:crypto';
import type { Document } from 'mongodb';
import type { Claim, ClaimReply, ClaimRequest } from '#protocol';
import type { Checkpoints } from './checkpoints.ts';
import { aheadOf, claimable, ORDERS, startOf } from './claimable.ts';
import { isDuplicateKey, type Collections } from './database.ts';
import type { RunnerDoc, TaskDoc } from './documents.ts';
import { everHeld, fence, hashToken, liveRank, rankIn, WITHOUT_ROW_IDS } from './fence.ts';
import type { SeatDoc } from './groups/documents.ts';
import type { Seats } from './groups/seats.ts';
import type { Leases } from './leases.ts';
import { announceStatus, toWaitingTask, type Observer } from './observer.ts';
import type { Points } from './points.ts';
import { findPage } from './query/page.ts';
import { allOf } from './query/where.ts';
import { toDatasetRecord, toModelRecord, toTaskRecord } from './records.ts';
import { lastValues } from './summaries.ts';
import { TASK_FIELDS } from './tasks.ts';
import { missingInput } from './usage.ts';

/** A free slot that asks for work. */
type Asker = Omit<SeatDoc, 'seenAt'>;

/** Hands tasks to runners. */
export class Claims {
  constructor(
    private readonly db: Collections,
    private readonly leases: Leases,
    private readonly seats: Seats,
    private readonly checkpoints: Checkpoints,
    private readonly points: Points,
    private readonly observer: Observer,
    private readonly leaseSeconds: number,
  ) {}

  async claim(runner: RunnerDoc, request: ClaimRequest): Promise<ClaimReply> {
    // Derived, not drawn: a repeated claim gets the same token, though only its hash is stored.
    const token = `attempt_${createHmac('sha256', request.claimKey).update(runner._id).digest('base64url')}`;
    const tokenHash = hashToken(token);
    const asker = { tokenHash, runnerId: runner._id, runnerName: runner.name, device: request.device };
    const findOwn = (): Promise<TaskDoc | null> =>
      this.db.tasks.findOne({ $or: [...everHeld(tokenHash).$or, { 'seats.tokenHash': tokenHash }] });
    const isSeated = (task: TaskDoc | null): boolean =>
      task?.seats?.some((seat) => seat.tokenHash === tokenHash) ?? false;

    let task = await findOwn();
    if (!task || isSeated(task))
      task = (await this.#place(runner, request, asker, task?._id)) ?? (await findOwn());
    while (task && liveRank(task, tokenHash) !== undefined) {
      const claim = await this.#prepare(task, token);
      if (claim) return { claim, seated: false };
      task = await findOwn();
    }
    return { claim: null, seated: isSeated(task), ...(runner.drained && { drained: true }) };
  }

  /** Starts a task that needs only this slot and gives it, or seats the slot at a group. */
  async #place(
    runner: RunnerDoc,
    request: ClaimRequest,
    asker: Asker,
    seatedAt?: string,
  ): Promise<TaskDoc | null> {
    if (runner.drained) {
      if (seatedAt) await this.seats.leave(asker.tokenHash);
      await this.#passOn(request);
      return null;
    }
    const group = await this.seats.firstFor(runner, asker.device);
    const wanted =
      group && request.taskId ? { ...request, taskId: undefined, queues: runner.queues } : request;
    // Only earlier tasks go ahead of a group, so that a stream of new ones cannot starve it.
    const scope = allOf([claimable(runner, wanted), { workers: 1 }, group ? aheadOf(group) : {}]);
    const seatAt =
      group && !(await this.db.tasks.countDocuments(scope, { limit: 1 })) ? group._id : undefined;
    // A slot is never at two tasks: if it cannot leave, its group may have just started.
    if (seatedAt && seatedAt !== seatAt && !(await this.seats.leave(asker.tokenHash))) return null;
    if (!seatAt) return this.#take(asker, request, scope);

    await this.seats.sit(seatAt, asker);
    await this.#passOn(request);
    return null;
  }

  /** The runner took this task's job from the queue and will not run it, but another slot may be free for it. */
  async #passOn({ taskId }: ClaimRequest): Promise<void> {
    const passed =
      taskId && (await this.db.tasks.findOne({ _id: taskId, status: 'queued', workers: 1 }, WITHOUT_ROW_IDS));
    if (passed) await this.observer.queued([toWaitingTask(passed)]);
  }

  async #take(asker: Asker, request: ClaimRequest, scope: Document): Promise<TaskDoc | null> {
    const { sort } = request;
    if (sort === undefined) return this.#start(asker, request, scope);
    // An update cannot sort on users' keys. So look first, and look again if another runner was quicker.
    const listing = { collection: this.db.tasks, fields: TASK_FIELDS, scope, omit: ['rowIdsJson'] };
    for (;;) {
      const [first] = (await findPage(listing, { sort, limit: 1 }, ({ _id }) => _id)).items;
      if (!first) return null;
      const task = await this.#start(asker, request, { ...scope, _id: first });
      if (task || (await this.db.tasks.countDocuments({ 'attempts.tokenHash': asker.tokenHash })))
        return task;
    }
  }

  async #start(asker: Asker, { order = 'oldest' }: ClaimRequest, wanted: Document): Promise<TaskDoc | null> {
    try {
      return await this.db.tasks.findOneAndUpdate(
        { ...wanted, 'attempts.tokenHash': { $ne: asker.tokenHash } },
        [{ $set: startOf([asker], this.leaseSeconds) }],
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
    const rank = rankIn(last, hashToken(token));
    const isFirst = task.attempts.length === 1;
    const [dataset, model, checkpoint] = await Promise.all([
      task.dataset && this.db.datasets.findOne({ project, ...task.dataset }),
      inputModelId === null ? null : this.db.models.findOne({ _id: inputModelId }),
      isFirst ? undefined : this.checkpoints.toResumeFrom(task),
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
    const attempt = `attempts.${attempts.length - 1}`;
    const lease = last.workers ? `lease.workers.${rank}` : 'lease';
    const start = {
      [`${attempt}.prepared`]: true,
      [`${attempt}.resumedFromStep`]: checkpoint?.step ?? null,
      summaries,
      metrics: lastValues(summaries),
      recentBatchIds: [],
      ...(!checkpoint && { results: [] }),
      'lease.readable': readable,
    };
    const prepared = await this.db.tasks.findOneAndUpdate(
      { ...fence({ taskId: task._id, tokenHash: last.tokenHash }), summaryRevision: task.summaryRevision },
      {
        $set: { ...(!last.prepared && start), ...(last.workers && { [`${lease}.claimed`]: true }) },
        $inc: { summaryRevision: 1 },
        $currentDate: { [`${lease}.renewedAt`]: true },
      },
      { returnDocument: 'after' },
    );
    if (!prepared) return undefined;
    if (!last.prepared) await announceStatus(this.observer, [prepared]);
    return {
      task: toTaskRecord(prepared),
      attempt: attempts.length,
      rank,
      token,
      leaseSeconds: prepared.lease!.seconds,
      dataset: dataset && toDatasetRecord(dataset),
      checkpoint: checkpoint ?? null,
      model: model && toModelRecord(model),
      ids: prepared.rowIdsJson ? JSON.parse(prepared.rowIdsJson) : null,
    };
  }
}
