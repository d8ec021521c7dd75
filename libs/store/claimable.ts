/** Which tasks a runner may take, in which order, and the write that starts one. */
import type { Document } from 'mongodb';
import type { ClaimRequest } from '#protocol';
import { clockTime } from './clock.ts';
import type { AttemptDoc, RunnerDoc, TaskDoc } from './documents.ts';
import type { SeatDoc } from './groups/documents.ts';
import { resolveField } from './query/fields.ts';
import { allOf, compileWhere } from './query/where.ts';
import { within } from './reach.ts';
import { TASK_FIELDS } from './tasks.ts';

export const ORDERS = {
  oldest: { priority: -1, createdAt: 1, _id: 1 },
  newest: { priority: -1, createdAt: -1, _id: -1 },
} as const;

/** The tasks that come before this one, oldest first. */
export function aheadOf({
  _id,
  priority,
  createdAt,
}: Pick<TaskDoc, '_id' | 'priority' | 'createdAt'>): Document {
  return {
    $or: [
      { priority: { $gt: priority } },
      { priority, createdAt: { $lt: createdAt } },
      { priority, createdAt, _id: { $lt: _id } },
    ],
  };
}

export const READY = { status: 'queued', 'schedule.held': { $exists: false } } as const;

export function claimable(
  runner: Pick<RunnerDoc, 'accepts' | 'projects'>,
  request: Partial<ClaimRequest>,
): Document {
  return allOf([READY, ...conditionsOf(runner, request)]);
}

/** What a runner asks of a task, whatever its state. */
export function conditionsOf(
  runner: Pick<RunnerDoc, 'accepts' | 'projects'>,
  request: Partial<ClaimRequest>,
): Document[] {
  const { taskId, queues, project, where = {}, accepts = runner.accepts ?? [] } = request;
  return [
    taskId ? { _id: taskId } : {},
    queues ? { queue: { $in: queues } } : {},
    project ? { project } : {},
    within(runner.projects ?? null),
    accepts.includes('script') ? {} : { kind: { $ne: 'script' } },
    accepts.includes('built-in') ? {} : { kind: 'script' },
    compileWhere(where, (name) => resolveField(TASK_FIELDS, name)),
  ];
}

/** A `$set` stage that starts an attempt on these slots. The first one's token stands for the attempt. */
export function startOf(slots: readonly Omit<SeatDoc, 'seenAt'>[], leaseSeconds: number): Document {
  const places = slots.map(({ tokenHash, runnerId, runnerName, device }) => ({
    tokenHash,
    runnerId,
    runnerName,
    device,
  }));
  const isGroup = places.length > 1;
  const startedAt = clockTime();
  const attempt: AttemptDoc = {
    ...places[0]!,
    startedAt,
    finishedAt: null,
    outcome: null,
    reason: null,
    resumedFromStep: null,
    prepared: false,
    ...(isGroup && { workers: places.map((place) => ({ ...place, outcome: null })) }),
  };
  const leases = places.map(({ tokenHash, runnerId }) => ({
    $mergeObjects: [{ $literal: { tokenHash, runnerId } }, { renewedAt: '$$NOW' }],
  }));
  const terms = { $literal: { seconds: leaseSeconds, readable: [] } };
  return {
    status: 'running',
    reason: null,
    startedAt: { $ifNull: ['$startedAt', startedAt] },
    attempts: { $concatArrays: ['$attempts', { $literal: [attempt] }] },
    lease: { $mergeObjects: [leases[0], terms, ...(isGroup ? [{ workers: leases }] : [])] },
  };
}
