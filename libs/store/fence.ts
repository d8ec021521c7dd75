/** Who may write to a task, and which of what earlier attempts wrote still counts. */
import { createHash } from 'node:crypto';
import type { Filter } from 'mongodb';
import { RunyardError } from '#protocol';
import type { Collections } from './database.ts';
import type { AttemptDoc, TaskDoc } from './documents.ts';

/** An attempt that held its lease when its token was checked. */
export interface LiveAttempt {
  project: string;
  taskId: string;
  kind: TaskDoc['kind'];
  number: number;
  /** Of the worker whose token it is. Only what rank 0 measures and saves counts. */
  rank: number;
  /** Of rank 0's token, whichever worker asks. */
  tokenHash: string;
  readable: readonly string[];
}

/** Only a claim needs a predict task's ids, and they can be many. */
export const WITHOUT_ROW_IDS = { projection: { rowIdsJson: 0 } };

export function hashToken(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

/** Matches the task that has or had an attempt with this token. */
export function everHeld(tokenHash: string): { $or: Filter<TaskDoc>[] } {
  return { $or: [{ 'attempts.tokenHash': tokenHash }, { 'attempts.workers.tokenHash': tokenHash }] };
}

/** -1 if the token is not one of the attempt's. */
export function rankIn(attempt: AttemptDoc | undefined, tokenHash: string): number {
  return (attempt?.workers ?? [attempt]).findIndex((worker) => worker?.tokenHash === tokenHash);
}

/** The token's rank, if it still holds its lease. */
export function liveRank({ lease, attempts }: TaskDoc, tokenHash: string): number | undefined {
  const rank = rankIn(attempts.at(-1), tokenHash);
  return lease && rank >= 0 && !lease.workers?.[rank]?.ending ? rank : undefined;
}

/** A second worker's checkpoint or model would silently replace the first's. */
export function requireRankZero({ rank, taskId }: LiveAttempt, what: string): void {
  if (rank === 0) return;
  const message = `Worker ${rank} of task ${taskId} cannot save a ${what}. Save it only where RANK is 0.`;
  throw new RunyardError('forbidden', message);
}

type Writer = Pick<LiveAttempt, 'taskId' | 'tokenHash'> & Partial<LiveAttempt>;

/** The statuses in which a script may still write, for as long as it has to stop in. */
export const STOPPED = ['cancelled', 'pruned'] as const;

/** Matches the task only while the attempt holds its lease, or is a script that is being stopped. */
export function fence({ taskId, tokenHash, kind, number }: Writer): Filter<TaskDoc> {
  if (kind === 'tracked') return { _id: taskId };
  const leased = { 'lease.tokenHash': tokenHash };
  if (kind !== 'script') return { _id: taskId, ...leased };
  return { _id: taskId, $or: [leased, { status: { $in: STOPPED }, attempts: { $size: number } }] };
}

export async function leasedTask(db: Collections, attempt: LiveAttempt): Promise<TaskDoc> {
  const task = await db.tasks.findOne(fence(attempt), WITHOUT_ROW_IDS);
  if (!task) throw leaseLost(attempt.taskId);
  return task;
}

export function leaseLost(taskId: string): RunyardError {
  const message = `This attempt at task ${taskId} is over: it ended, was cancelled or lost its lease. Stop it.`;
  return new RunyardError('lease-lost', message);
}

/**
 * For each attempt, the highest step at which its points and checkpoints count: a later attempt
 * takes over all steps after the one that it resumed from. Readers apply this, so it also hides a
 * write that was already on its way when its attempt was lost.
 */
export function stepLimits({ attempts }: Pick<TaskDoc, 'attempts'>): (attempt: number) => number {
  const limits: number[] = [];
  let limit = Infinity;
  for (let number = attempts.length; number >= 1; number--) {
    limits[number] = limit;
    const { prepared, resumedFromStep } = attempts[number - 1]!;
    if (prepared) limit = Math.min(limit, resumedFromStep ?? -1);
  }
  return (attempt) => limits[attempt] ?? Infinity;
}
