import type { Filter, UpdateFilter } from 'mongodb';
import type { AttemptResult, Renewal, TaskRecord } from '#protocol';
import { clockMs, clockTime } from './clock.ts';
import type { BlobCollector } from './blob-collector.ts';
import type { Collections } from './database.ts';
import { FLEETING } from './connection.ts';
import type { Disk } from './disk.ts';
import type { TaskDoc } from './documents.ts';
import {
  everHeld,
  fence,
  hashToken,
  leaseLost,
  liveRank,
  rankIn,
  STOPPED,
  WITHOUT_ROW_IDS,
  type LiveAttempt,
} from './fence.ts';
import type { WorkerDoc } from './groups/documents.ts';
import { WorkerLeases } from './groups/worker-leases.ts';
import { blobsOfModel } from './model-document.ts';
import { announceStatus, type Observer } from './observer.ts';
import { toTaskRecord } from './records.ts';
import { settleOutputs } from './success.ts';

type Ending = AttemptResult | { outcome: 'lost' | 'cancelled' | 'pruned'; reason: string };

/** Beyond a script's own time to stop: for its runner to hear of the cancel, and to send the last output. */
const NOTICE_SECONDS = 60;

const ALONE = { 'lease.workers': { $exists: false } };

const EXPIRED: Filter<TaskDoc> = {
  ...ALONE,
  status: 'running',
  lease: { $exists: true },
  $expr: { $gt: ['$$NOW', { $add: ['$lease.renewedAt', { $multiply: ['$lease.seconds', 1000] }] }] },
};

/** An attempt's life after its claim. Each way of ending is one atomic write that removes the lease. */
export class Leases {
  readonly workers: WorkerLeases;

  constructor(
    private readonly db: Collections,
    private readonly collector: BlobCollector,
    private readonly disk: Disk,
    private readonly observer: Observer,
    private readonly settleResults: (task: TaskDoc) => Promise<TaskDoc>,
  ) {
    this.workers = new WorkerLeases(db, async (task, ending) => {
      const ended = await this.end(task, ending);
      return ended && this.publish(ended);
    });
  }

  /** Undefined for an unknown token. Throws `lease-lost` for that of an attempt that is over. */
  async authenticate(token: string): Promise<LiveAttempt | undefined> {
    const tokenHash = hashToken(token);
    const projection = { project: 1, kind: 1, status: 1, script: 1, lease: 1, attempts: 1 };
    const task = await this.db.tasks.findOne(everHeld(tokenHash), { projection });
    if (!task) return undefined;
    if (liveRank(task, tokenHash) === undefined && !isStopping(task, tokenHash)) throw leaseLost(task._id);
    const { project, _id: taskId, kind, attempts, lease } = task;
    const last = attempts.at(-1)!;
    const place = { number: attempts.length, rank: rankIn(last, tokenHash), tokenHash: last.tokenHash };
    return { project, taskId, kind, ...place, readable: lease?.readable ?? [] };
  }

  async renew(project: string, taskId: string, token: string): Promise<Renewal> {
    const tokenHash = hashToken(token);
    const renewal = { $currentDate: { 'lease.renewedAt': true } } as const;
    const { matchedCount } = await this.db.tasks.updateOne(
      { ...fence({ taskId, tokenHash }), ...ALONE, project },
      renewal,
      FLEETING,
    );
    if (matchedCount === 1) return { state: 'held', warning: this.disk.shortage };
    const ofWorker = await this.workers.renew(project, taskId, tokenHash);
    if (ofWorker) return ofWorker;
    const attempts = {
      $elemMatch: { $or: [{ tokenHash }, { 'workers.tokenHash': tokenHash }], outcome: { $in: STOPPED } },
    };
    return {
      state: (await this.db.tasks.countDocuments({ _id: taskId, project, attempts })) ? 'cancelled' : 'lost',
    };
  }

  /** Repeating it with the same outcome changes nothing, and succeeds. */
  async finish(project: string, taskId: string, token: string, result: AttemptResult): Promise<TaskRecord> {
    const tokenHash = hashToken(token);
    const read = (): Promise<TaskDoc | null> =>
      this.db.tasks.findOne({ _id: taskId, project }, WITHOUT_ROW_IDS);
    let task = await read();
    const rank = rankIn(task?.attempts.at(-1), tokenHash);
    if (task?.lease && rank >= 0) {
      const ended = await (task.lease.workers
        ? this.workers.end(task, rank, result)
        : this.end(task, result));
      task = ended ?? (await read());
    }
    const own = task?.attempts
      .flatMap((attempt): WorkerDoc[] => attempt.workers ?? [attempt])
      .find((worker) => worker.tokenHash === tokenHash);
    if (!task || own?.outcome !== result.outcome) throw leaseLost(taskId);
    return toTaskRecord(await this.publish(task));
  }

  /** Ends the attempt that held the lease when `task` was read. Undefined if it no longer does. */
  async end(task: TaskDoc, ending: Ending, condition: Filter<TaskDoc> = {}): Promise<TaskDoc | undefined> {
    const ended = await this.db.tasks.findOneAndUpdate(
      { ...condition, ...fence({ taskId: task._id, tokenHash: task.lease!.tokenHash }) },
      changesFor(task, ending),
      { ...WITHOUT_ROW_IDS, returnDocument: 'after' },
    );
    if (!ended || ended.publishing) return ended ?? undefined;
    await announceStatus(this.observer, [ended]);
    if (task.stagedModel) await this.collector.release(blobsOfModel(task.stagedModel));
    return ended;
  }

  /**
   * Shows the model of an attempt that has succeeded, and only then lets the task succeed, so that
   * whoever sees the status finds the model. Anyone may do this, any number of times.
   */
  async publish(task: TaskDoc): Promise<TaskDoc> {
    if (!task.publishing) return task;
    const outputs = await settleOutputs(this.db, await this.settleResults(task));
    const published = await this.db.tasks.findOneAndUpdate(
      { _id: task._id, publishing: true },
      {
        $set: { status: 'succeeded', finishedAt: clockTime(), ...outputs },
        $unset: { publishing: true, stagedModel: true, stagedResults: true },
        $inc: { summaryRevision: 1 },
      },
      { ...WITHOUT_ROW_IDS, returnDocument: 'after' },
    );
    if (published) await announceStatus(this.observer, [published]);
    return published ?? (await this.db.tasks.findOne({ _id: task._id }, WITHOUT_ROW_IDS)) ?? task;
  }

  /** Completes what an API left undone between an attempt's success and its task's. */
  async publishPending(): Promise<void> {
    const pending = this.db.tasks.find({ status: 'running', publishing: true }, WITHOUT_ROW_IDS);
    for await (const task of pending) await this.publish(task);
  }

  async expire(): Promise<void> {
    for await (const task of this.db.tasks.find(EXPIRED, WITHOUT_ROW_IDS)) {
      const reason = `Runner ${task.attempts.at(-1)!.runnerName} was silent for ${task.lease!.seconds} seconds.`;
      await this.end(task, { outcome: 'lost', reason }, EXPIRED);
    }
    await this.workers.expire();
  }

  async releaseAllOf(runnerId: string): Promise<void> {
    const ending = { outcome: 'released', reason: 'The runner left.' } as const;
    for await (const task of this.db.tasks.find(
      { status: 'running', 'lease.runnerId': runnerId, ...ALONE },
      WITHOUT_ROW_IDS,
    )) {
      await this.end(task, ending);
    }
    await this.workers.releaseAllOf(runnerId, ending);
  }
}

/** Whether the token is that of a script that was told to stop, and may still store a checkpoint. */
function isStopping({ script, status, attempts }: TaskDoc, tokenHash: string): boolean {
  const last = attempts.at(-1)!;
  if (!script || rankIn(last, tokenHash) < 0 || last.outcome !== status) return false;
  const until = last.finishedAt!.getTime() + (script.limits.graceSeconds + NOTICE_SECONDS) * 1000;
  return STOPPED.some((stopped) => stopped === status) && clockMs() < until;
}

function changesFor(task: TaskDoc, ending: Ending): UpdateFilter<TaskDoc> {
  const { outcome } = ending;
  const reason = ('reason' in ending && ending.reason) || null;
  const finishedAt = clockTime();
  const path = `attempts.${task.attempts.length - 1}`;
  const attempt = {
    [`${path}.outcome`]: outcome,
    [`${path}.reason`]: reason,
    [`${path}.finishedAt`]: finishedAt,
  };
  if (outcome === 'succeeded') return { $set: { ...attempt, publishing: true }, $unset: { lease: true } };

  const failures = task.failures + (outcome === 'failed' || outcome === 'lost' ? 1 : 0);
  const isHopeless = (outcome === 'failed' && !ending.retryable) || failures >= task.maxAttempts;
  const isStopped = outcome === 'cancelled' || outcome === 'pruned';
  const next: Partial<TaskDoc> =
    isStopped || isHopeless
      ? { status: isStopped ? outcome : 'failed', reason, finishedAt }
      : { status: 'queued', turn: task.turn + 1 };
  return { $set: { ...attempt, ...next, failures }, $unset: { lease: true, stagedModel: true } };
}
