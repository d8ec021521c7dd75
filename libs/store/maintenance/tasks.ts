/** A task as a backup has it: with no token, and on no runner. */
import type { Document } from 'mongodb';
import { clockTime } from '../clock.ts';
import type { PointBucketDoc, TaskDoc } from '../documents.ts';
import type { ResourceDoc } from '../resource-document.ts';

const REASON = 'The task was restored from a backup that was made during this attempt.';

/** A running attempt ends as if its runner had left, which does not count as a failure. */
export function atRest({ lease, seats: _seats, ...task }: TaskDoc): Document {
  const attempts = task.attempts.map(({ tokenHash: _token, workers, ...attempt }) => ({
    ...attempt,
    ...(workers && { workers: workers.map(({ tokenHash: _own, ...worker }) => worker) }),
  }));
  if (!lease) return { ...task, attempts };
  const ended = { ...attempts.pop(), outcome: 'released', reason: REASON, finishedAt: clockTime() };
  const { stagedModel: _unfinished, ...rest } = task;
  return { ...rest, status: 'queued', turn: task.turn + 1, attempts: [...attempts, ended] };
}

/** A unique index needs a value in each attempt. No token has these as its hash. */
export function withVoidTokens(task: TaskDoc): TaskDoc {
  const attempts = task.attempts.map((attempt, index) => {
    const tokenHash = `void:${task._id}:${index + 1}`;
    const workers = attempt.workers?.map((worker) => ({ ...worker, tokenHash }));
    return { ...attempt, tokenHash, ...(workers && { workers }) };
  });
  return { ...task, attempts };
}

/** The last attempt that may have written anything when the task was read. */
export function lastWriterOf({ kind, attempts }: TaskDoc): number {
  return kind === 'tracked' ? Infinity : attempts.findLastIndex(({ prepared }) => prepared) + 1;
}

/**
 * For each kind of a task's documents: what is left of one that a later attempt than `last` has written to.
 * That attempt is not in the backup, and its number will be given again. In the order of reading: the points
 * come after the checkpoints, so that they reach the step at which the task resumes.
 */
export const WITHOUT_LATER_ATTEMPTS = {
  checkpoints: () => [],
  points(doc, last) {
    const { packed: _optional, ...bucket } = doc as PointBucketDoc & { packed?: string };
    const points = bucket.points.filter((point) => point[3] <= last);
    return points.length > 0 ? [{ ...bucket, attempt: last, points }] : [];
  },
  logs: () => [],
  resources(doc, last) {
    const samples = (doc as ResourceDoc).samples.filter(({ attempt }) => attempt <= last);
    return samples.length > 0 ? [{ ...doc, attempt: last, count: samples.length, samples }] : [];
  },
} satisfies Record<string, (doc: Document, last: number) => Document[]>;
