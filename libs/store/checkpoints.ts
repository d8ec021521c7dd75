import type { Document } from 'mongodb';
import { RunyardError } from '#protocol';
import type { CheckpointRecord, Keep, ListQuery, Page, Tags } from '#protocol';
import { clockTime } from './clock.ts';
import type { BlobCollector } from './blob-collector.ts';
import type { Blobs } from './blobs.ts';
import { isDuplicateKey, newId, type Collections } from './database.ts';
import type { CheckpointDoc, TaskDoc } from './documents.ts';
import { toEntries } from './entries.ts';
import { leasedTask, requireRankZero, leaseLost, stepLimits, type LiveAttempt } from './fence.ts';
import { date, number, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { toCheckpointRecord } from './records.ts';

const FIELDS: Fields = {
  plain: {
    step: number('step'),
    attempt: number('attempt'),
    size: number('size'),
    createdAt: date('createdAt'),
  },
  lists: ['tags'],
};

export interface CheckpointUpload {
  step: number;
  sha256: string;
  keep: Keep;
  tags?: Tags;
  content: AsyncIterable<Buffer>;
}

/** Matches the checkpoints of a task that count. */
function checkpointsOf(task: TaskDoc): Document {
  const limitOf = stepLimits(task);
  const overtaken = task.attempts.map((_attempt, index) => ({
    attempt: index + 1,
    step: { $gt: limitOf(index + 1) },
  }));
  return { taskId: task._id, ...(overtaken.length > 1 && { $nor: overtaken }) };
}

export class Checkpoints {
  constructor(
    private readonly db: Collections,
    private readonly blobs: Blobs,
    private readonly collector: BlobCollector,
  ) {}

  async save(
    attempt: LiveAttempt,
    { step, sha256, keep, tags, content }: CheckpointUpload,
  ): Promise<CheckpointRecord> {
    requireRankZero(attempt, 'checkpoint');
    const { project, taskId } = attempt;
    const blob = await this.blobs.upload(project, sha256, content);
    const doc = {
      taskId,
      step,
      attempt: attempt.number,
      ...blob,
      tags: toEntries(tags),
      createdAt: clockTime(),
    };
    const replaced = await this.blobs.referring(project, [blob], async () => {
      await leasedTask(this.db, attempt);
      return this.#put(doc);
    });
    // Checked again before dropping any: a later attempt that missed this one resumes from an older.
    const task = await leasedTask(this.db, attempt);
    const dropped = keep === 'all' ? [] : await this.#dropOld(task, keep);
    await this.collector.release([...dropped, ...(replaced ? [replaced] : [])].map((old) => old.sha256));
    return toCheckpointRecord(doc);
  }

  list(task: TaskDoc, query: ListQuery): Promise<Page<CheckpointRecord>> {
    const listing = {
      collection: this.db.checkpoints,
      fields: FIELDS,
      scope: checkpointsOf(task),
      defaultSort: '-step',
    };
    return findPage(listing, query, toCheckpointRecord);
  }

  /** The one at `step`, or else the newest. */
  async find(task: TaskDoc, step?: number): Promise<CheckpointRecord | undefined> {
    const doc = await this.db.checkpoints.findOne({ ...checkpointsOf(task), step }, { sort: { step: -1 } });
    return doc ? toCheckpointRecord(doc) : undefined;
  }

  /** The newest whose content is not known to be damaged. */
  async toResumeFrom(task: TaskDoc): Promise<CheckpointRecord | undefined> {
    for await (const doc of this.db.checkpoints.find(checkpointsOf(task)).sort({ step: -1 }).batchSize(2)) {
      if (!(await this.db.blobs.countDocuments({ sha256: doc.sha256, damaged: true })))
        return toCheckpointRecord(doc);
    }
    return undefined;
  }

  async get(task: TaskDoc, step: number): Promise<CheckpointRecord> {
    const found = await this.find(task, step);
    if (found) return found;
    const newest = await this.find(task);
    const hint = newest ? `The newest is at step ${newest.step}.` : 'It has none.';
    throw new RunyardError('not-found', `Task ${task._id} has no checkpoint at step ${step}. ${hint}`);
  }

  /** Returns the checkpoint that was at the same step. */
  async #put({ taskId, step, ...rest }: Omit<CheckpointDoc, '_id'>): Promise<CheckpointDoc | null> {
    const write = (): Promise<CheckpointDoc | null> =>
      this.db.checkpoints.findOneAndUpdate(
        { taskId, step, attempt: { $lte: rest.attempt } },
        { $set: rest, $setOnInsert: { _id: newId() } },
        { upsert: true },
      );
    // A first conflict may be with a repeat of this request. A second is with a later attempt.
    return write()
      .catch((error: unknown) => (isDuplicateKey(error) ? write() : Promise.reject(error)))
      .catch((error: unknown) => Promise.reject(isDuplicateKey(error) ? leaseLost(taskId) : error));
  }

  async #dropOld(task: TaskDoc, keep: number): Promise<CheckpointDoc[]> {
    const old = await this.db.checkpoints.find(checkpointsOf(task)).sort({ step: -1 }).skip(keep).toArray();
    if (old.length > 0) await this.db.checkpoints.deleteMany({ _id: { $in: old.map(({ _id }) => _id) } });
    return old;
  }
}
