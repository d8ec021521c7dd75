/** Which waiting groups could start, if every slot were free. */
import type { Filter } from 'mongodb';
import { type NewRunner, parseJson } from '#protocol';
import { claimable, ORDERS } from '../claimable.ts';
import type { Collections } from '../database.ts';
import type { RunnerDoc, TaskDoc } from '../documents.ts';

const BATCH_SIZE = 100;

export const WAITING_GROUPS: Filter<TaskDoc> = {
  status: 'queued',
  workers: { $gt: 1 },
  'schedule.held': { $exists: false },
};

export interface WaitingGroup extends Pick<
  TaskDoc,
  '_id' | 'workers' | 'priority' | 'createdAt' | 'reason' | 'sweepId'
> {
  /** The runners that would take it. */
  runners: RunnerDoc[];
}

/** A group is all on CPUs or all on GPUs, because Gloo and NCCL cannot talk to each other. */
export function kindOf(device: string): 'CPU' | 'GPU' {
  return device === 'cpu' ? 'CPU' : 'GPU';
}

export function slotsFor(runners: readonly RunnerDoc[], kind: 'CPU' | 'GPU'): number {
  return runners.flatMap(({ slots }) => slots).filter(({ device }) => kindOf(device) === kind).length;
}

/** In batches, in the one order in which every slot serves them. `among` narrows them by who is online. */
export async function* waitingGroups(
  db: Collections,
  offlineAfterSeconds: number,
  among: (online: RunnerDoc[]) => Filter<TaskDoc> = () => ({}),
): AsyncGenerator<WaitingGroup[]> {
  if (!(await db.tasks.findOne(WAITING_GROUPS, { projection: { _id: 1 } }))) return;
  const online = await db.runners
    .find({
      groupsJson: { $type: 'string' },
      draining: { $ne: true },
      drained: { $ne: true },
      $expr: { $lte: ['$$NOW', { $add: ['$lastSeenAt', offlineAfterSeconds * 1000] }] },
    })
    .toArray();

  async function withRunners(tasks: TaskDoc[]): Promise<WaitingGroup[]> {
    const batch = { _id: { $in: tasks.map(({ _id }) => _id) } };
    const offers = await Promise.all(
      Object.values(byChoice(online)).map(async (runners) => ({
        runners,
        ids: new Set(await db.tasks.distinct('_id', { $and: [batch, admittedBy(runners[0]!)] })),
      })),
    );
    return tasks.map((task) => ({
      ...task,
      runners: offers.flatMap(({ runners, ids }) => (ids.has(task._id) ? runners : [])),
    }));
  }

  const projection = { workers: 1, priority: 1, createdAt: 1, reason: 1, sweepId: 1 };
  const options = { projection, sort: ORDERS.oldest, batchSize: BATCH_SIZE };
  const batch: TaskDoc[] = [];
  for await (const task of db.tasks.find({ $and: [WAITING_GROUPS, among(online)] }, options)) {
    if (batch.push(task) === BATCH_SIZE) yield withRunners(batch.splice(0));
  }
  if (batch.length > 0) yield withRunners(batch);
}

/** Only a runner that joins groups has told its filters. */
export function filtersOf({ groupsJson }: RunnerDoc): NewRunner['groups'] {
  return groupsJson ? (parseJson(groupsJson, 'groups') as NewRunner['groups']) : undefined;
}

export function admittedBy(runner: RunnerDoc): Filter<TaskDoc> {
  return claimable(runner, { queues: runner.queues, ...filtersOf(runner) });
}

/** Runners that take the same tasks share one query. */
function byChoice(runners: readonly RunnerDoc[]): Record<string, RunnerDoc[]> {
  const alike: Record<string, RunnerDoc[]> = {};
  for (const runner of runners) {
    (alike[JSON.stringify([runner.queues, runner.accepts, runner.groupsJson, runner.projects])] ??= []).push(
      runner,
    );
  }
  return alike;
}

/** Why the group cannot start even when every slot is free, with the fix. */
export function shortageOf(group: Pick<WaitingGroup, 'runners' | 'workers'>): string | null {
  const [cpus, gpus] = [slotsFor(group.runners, 'CPU'), slotsFor(group.runners, 'GPU')];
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
