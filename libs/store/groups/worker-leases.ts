import type { Document, Filter } from 'mongodb';
import type { Arrival, Meeting, Renewal } from '#protocol';
import type { Collections } from '../database.ts';
import type { TaskDoc } from '../documents.ts';
import { fence, hashToken, leaseLost, WITHOUT_ROW_IDS } from '../fence.ts';
import type { WorkerEnding } from './documents.ts';
import { groupEnding } from './verdict.ts';

type EndAttempt = (task: TaskDoc, ending: WorkerEnding) => Promise<TaskDoc | undefined>;

const RUNNING_GROUPS = { status: 'running', workers: { $gt: 1 }, lease: { $exists: true } } as const;

/** Matches the task while this worker has not ended, and lets `$` name its lease. */
function workerFence(tokenHash: string, condition: Document = {}): Filter<TaskDoc> {
  return { 'lease.workers': { $elemMatch: { tokenHash, ending: { $exists: false }, ...condition } } };
}

/**
 * Each worker has its own lease. When one ends badly, the others hear `halted` as they renew. The attempt goes on
 * until all have ended, so their last output and checkpoint are kept, and no two attempts run at once.
 */
export class WorkerLeases {
  constructor(
    private readonly db: Collections,
    private readonly endAttempt: EndAttempt,
  ) {}

  /** Undefined unless the token is that of a worker that has not ended. */
  async renew(project: string, taskId: string, tokenHash: string): Promise<Renewal | undefined> {
    const task = await this.db.tasks.findOneAndUpdate(
      { _id: taskId, project, ...workerFence(tokenHash) },
      { $currentDate: { 'lease.workers.$.renewedAt': true } },
      { projection: { 'lease.workers.ending.outcome': 1 } },
    );
    if (!task) return undefined;
    const isBroken = task.lease!.workers!.some(({ ending }) => ending && ending.outcome !== 'succeeded');
    return { state: isBroken ? 'halted' : 'held' };
  }

  async meet(project: string, taskId: string, token: string, arrival: Arrival): Promise<Meeting> {
    const task = await this.db.tasks.findOneAndUpdate(
      { _id: taskId, project, ...workerFence(hashToken(token)) },
      { $set: { 'lease.workers.$.arrival': arrival } },
      { projection: { 'lease.workers.arrival': 1 }, returnDocument: 'after' },
    );
    if (!task) throw leaseLost(taskId);
    return { arrivals: task.lease!.workers!.map((worker) => worker.arrival ?? null) };
  }

  /** Ends one worker of the attempt that ran when `task` was read, and the attempt if that was its last. */
  async end(task: TaskDoc, rank: number, ending: WorkerEnding, condition?: Document): Promise<void> {
    const { tokenHash } = task.lease!.workers![rank]!;
    await this.db.tasks.updateOne(
      { _id: task._id, ...workerFence(tokenHash, condition) },
      {
        $set: {
          [`lease.workers.${rank}.ending`]: ending,
          [`attempts.${task.attempts.length - 1}.workers.${rank}.outcome`]: ending.outcome,
        },
        $currentDate: { [`lease.workers.${rank}.endedAt`]: true },
      },
    );
    const leased = fence({ taskId: task._id, tokenHash: task.lease!.tokenHash });
    const current = await this.db.tasks.findOne(leased, WITHOUT_ROW_IDS);
    if (current) await this.#settle(current);
  }

  /** Also ends an attempt whose API was cut off after its last worker's end. */
  async expire(): Promise<void> {
    const running = this.db.tasks.aggregate<TaskDoc & { now: Date }>([
      { $match: RUNNING_GROUPS },
      { $set: { now: '$$NOW' } },
    ]);
    for await (const task of running) {
      const { seconds, workers } = task.lease!;
      for (const [rank, { renewedAt, claimed, ending }] of workers!.entries()) {
        if (ending || task.now.getTime() - renewedAt.getTime() <= seconds * 1000) continue;
        // One that never began is no fault of the task's.
        const silence: WorkerEnding = claimed
          ? { outcome: 'lost', reason: `Its runner was silent for ${seconds} seconds.` }
          : { outcome: 'released', reason: 'Its runner went away before it began.' };
        await this.end(task, rank, silence, { renewedAt });
      }
      await this.#settle(task);
    }
  }

  async releaseAllOf(runnerId: string, ending: WorkerEnding): Promise<void> {
    for await (const task of this.db.tasks.find({ ...RUNNING_GROUPS, 'lease.workers.runnerId': runnerId })) {
      for (const [rank, worker] of task.lease!.workers!.entries()) {
        if (worker.runnerId === runnerId) await this.end(task, rank, ending);
      }
    }
  }

  async #settle(task: TaskDoc): Promise<void> {
    const leases = task.lease!.workers!;
    if (leases.every(({ ending }) => ending))
      await this.endAttempt(task, groupEnding(leases, task.attempts.at(-1)!.workers!));
  }
}
