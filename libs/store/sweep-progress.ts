import type { Document } from 'mongodb';
import { TASK_STATUSES, type TaskStatus } from '#protocol';

export interface SweepProgress {
  status: TaskStatus;
  counts: Record<TaskStatus, number>;
}

const has = (status: TaskStatus): Document => ({ $gt: [`$counts.${status}`, 0] });
const mayAddTrials = { $or: ['$open', '$pendingJson'] };
const hasBegun = { $or: TASK_STATUSES.filter((status) => status !== 'queued').map(has) };

const countOf = (status: TaskStatus): Document => ({
  $sum: { $map: { input: '$groups', in: { $cond: [{ $eq: ['$$this._id', status] }, '$$this.count', 0] } } },
});

/** The result of the first test that holds; with none, every trial was cancelled or deleted. */
const choose = (...cases: [Document | string, Document | TaskStatus][]): Document | string =>
  cases.reduceRight<Document | string>(
    (rest, [test, result]) => ({ $cond: [test, result, rest] }),
    'cancelled',
  );

/** Adds a sweep's progress, worked out from its tasks on each read so that the two cannot disagree. */
export const PROGRESS_STAGES: Document[] = [
  {
    $lookup: {
      from: 'tasks',
      localField: '_id',
      foreignField: 'sweepId',
      pipeline: [{ $group: { _id: '$status', count: { $sum: 1 } } }],
      as: 'groups',
    },
  },
  { $set: { counts: Object.fromEntries(TASK_STATUSES.map((status) => [status, countOf(status)])) } },
  {
    $set: {
      status: choose(
        [{ $or: [mayAddTrials, has('queued'), has('running')] }, { $cond: [hasBegun, 'running', 'queued'] }],
        [{ $and: ['$cancelled', { $or: ['$reason', has('cancelled')] }] }, 'cancelled'],
        [has('succeeded'), 'succeeded'],
        [has('failed'), 'failed'],
        [has('pruned'), 'pruned'],
      ),
    },
  },
];
