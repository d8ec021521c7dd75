/** Which waiting groups could start, if every slot were free. */
import type { Filter } from 'mongodb';
import { type NewRunner, parseJson } from '#protocol';
import { claimable, ORDERS } from '../claimable.ts';
import type { Collections } from '../database.ts';
import type { RunnerDoc, TaskDoc } from '../documents.ts';

export const WAITING_GROUPS: Filter<TaskDoc> = {
  status: 'queued',
  workers: { $gt: 1 },
  'schedule.held': { $exists: false },
};

export interface WaitingGroup extends Pick<TaskDoc, '_id' | 'workers' | 'priority' | 'createdAt' | 'reason'> {
  /** The runners that would take it. */
  runners: RunnerDoc[];
}

/** A group is all on CPUs or all on GPUs, because Gloo and NCCL cannot talk to each other. */
export function kindOf(device: string): 'CPU' | 'GPU' {
  return device === 'cpu' ? 'CPU' : 'GPU';
}

export function slotsFor({ runners }: WaitingGroup, kind: 'CPU' | 'GPU'): number {
  return runners.flatMap(({ slots }) => slots).filter(({ device }) => kindOf(device) === kind).length;
}

/** In the one order in which every slot serves them. */
export async function waitingGroups(db: Collections, offlineAfterSeconds: number): Promise<WaitingGroup[]> {
  const projection = { workers: 1, priority: 1, createdAt: 1, reason: 1 };
  const tasks = await db.tasks.find(WAITING_GROUPS, { projection, sort: ORDERS.oldest }).toArray();
  if (tasks.length === 0) return [];
  const online = await db.runners
    .find({
      groupsJson: { $type: 'string' },
      draining: { $ne: true },
      $expr: { $lte: ['$$NOW', { $add: ['$lastSeenAt', offlineAfterSeconds * 1000] }] },
    })
    .toArray();
  const takers = Object.values(byChoice(online)).map(async (runners) => {
    const [{ queues, groupsJson }] = runners as [RunnerDoc];
    const wanted = claimable(runners[0]!, {
      queues,
      ...(parseJson(groupsJson!, 'groups') as NewRunner['groups']),
    });
    return { runners, ids: new Set(await db.tasks.distinct('_id', { $and: [WAITING_GROUPS, wanted] })) };
  });
  const offers = await Promise.all(takers);
  return tasks.map((task) => ({
    ...task,
    runners: offers.flatMap(({ runners, ids }) => (ids.has(task._id) ? runners : [])),
  }));
}

/** Runners that take the same tasks share one query. */
function byChoice(runners: readonly RunnerDoc[]): Record<string, RunnerDoc[]> {
  const alike: Record<string, RunnerDoc[]> = {};
  for (const runner of runners) {
    (alike[JSON.stringify([runner.queues, runner.accepts, runner.groupsJson])] ??= []).push(runner);
  }
  return alike;
}

/** Why the group cannot start even when every slot is free, with the fix. */
export function shortageOf(group: WaitingGroup): string | null {
  const [cpus, gpus] = [slotsFor(group, 'CPU'), slotsFor(group, 'GPU')];
  if (Math.max(cpus, gpus) >= group.workers) return null;
  const have =
    cpus > 0 && gpus > 0
      ? `${cpus} on CPUs and ${gpus} on GPUs, which cannot be mixed`
      : cpus + gpus || 'none';
  return (
    `It needs ${group.workers} slots at once, and the runners that would take it have ${have}. ` +
    'Start another runner, give one more --slots, or ask for fewer workers.'
  );
}
