/** What waits in the queues, and why, in words for the user. */
import type { QueueRecord, RunnerRecord, Waiting } from '#protocol';
import { aheadOf, conditionsOf, READY } from './claimable.ts';
import type { Collections } from './database.ts';
import type { RunnerDoc, TaskDoc } from './documents.ts';
import { filtersOf, shortageOf } from './groups/capacity.ts';
import { allOf } from './query/where.ts';
import { within, type Reach } from './reach.ts';
import { designOf } from './sweep-tasks.ts';
import { UNFINISHED } from './usage.ts';

export type KnownRunner = RunnerDoc & Pick<RunnerRecord, 'status'>;

type Lane = RunnerRecord['accepts'][number];

const LANE_NAMES = { script: 'scripts', 'built-in': 'built-in tasks' } as const;

const blocked = (reason: string, command: string): Waiting => ({ reason, blocked: true, command });
const passing = (reason: string): Waiting => ({ reason, blocked: false, command: null });
const isOnline = ({ status }: KnownRunner): boolean => status === 'online';
const slotsOf = (runners: readonly RunnerDoc[]): number => runners.flatMap(({ slots }) => slots).length;
const takes =
  (lane: Lane) =>
  ({ accepts = [] }: RunnerDoc): boolean =>
    accepts.includes(lane);

function startCommand(queue: string, lane?: Lane): string {
  return `runyard runner --queue ${queue}${lane === 'script' ? ' --allow-scripts' : ''}`;
}

/** Why nothing starts, if no runner that is `willing` is online. They are among those `serving` the queue. */
function obstacleOf(
  queue: string,
  lane: Lane | undefined,
  serving: readonly KnownRunner[],
  willing: readonly KnownRunner[],
): Waiting | undefined {
  if (willing.some(isOnline)) return undefined;
  const start = startCommand(queue, lane);
  if (serving.length === 0) return blocked(`No runner serves queue ${queue}.`, start);
  const draining = willing.filter(({ status }) => status === 'draining');
  const troubled = draining.find(({ trouble }) => trouble);
  if (troubled) return blocked(troubled.trouble!, start);
  const resumable = draining.find((runner) => !runner.draining);
  if (draining.length > 0) {
    const { name } = resumable ?? draining[0]!;
    return blocked(
      `Runner ${name} is draining, and no other is ready for queue ${queue}.`,
      resumable ? `runyard runners resume ${resumable._id}` : start,
    );
  }
  const alive = serving.filter(({ status }) => status !== 'offline');
  if (alive.length === 0 || !lane) return blocked(`Every runner of queue ${queue} is offline.`, start);
  if (!alive.some(takes(lane)))
    return blocked(`No runner of queue ${queue} takes ${LANE_NAMES[lane]}.`, start);
  return blocked(`No runner of queue ${queue} matches it: their filters leave it out.`, start);
}

/** For a queued task. `busySlots` counts those of some runners, by their ids. */
export async function explainWaiting(
  db: Collections,
  task: TaskDoc,
  serving: readonly KnownRunner[],
  busySlots: (ids: string[]) => Promise<number>,
): Promise<Waiting> {
  const { queue, workers } = task;
  const sweep = task.schedule?.held && (await db.sweeps.findOne({ _id: task.sweepId! }));
  if (sweep && sweep.pausedAt) return blocked('Its sweep is paused.', `runyard sweep resume ${sweep._id}`);

  const lane = task.kind === 'script' ? 'script' : 'built-in';
  const willing = await willingRunners(db, task, serving);
  const obstacle = obstacleOf(queue, lane, serving, willing);
  if (obstacle) return obstacle;
  const runners = willing.filter((runner) => isOnline(runner) && (workers === 1 || runner.groupsJson));
  const shortage = workers > 1 && shortageOf({ workers, runners });
  if (shortage) return blocked(shortage, startCommand(queue, lane));
  const limit = sweep && designOf(sweep).search.concurrency;
  if (limit) return passing(`Its sweep runs at most ${counted(limit, 'trial')} at once.`);

  const [busy, ahead] = await Promise.all([
    busySlots(runners.map(({ _id }) => _id)),
    db.tasks.countDocuments(allOf([READY, { queue }, aheadOf(task)])),
  ]);
  return passing(describeTurn(workers, slotsOf(runners) - busy, ahead));
}

async function willingRunners(
  db: Collections,
  { _id: taskId }: TaskDoc,
  serving: readonly KnownRunner[],
): Promise<KnownRunner[]> {
  const matches = await Promise.all(
    serving.map((runner) =>
      db.tasks.countDocuments(allOf(conditionsOf(runner, { taskId, ...filtersOf(runner) }))),
    ),
  );
  return serving.filter((_runner, index) => matches[index]);
}

function describeTurn(workers: number, free: number, ahead: number): string {
  const place = ahead === 0 ? 'and it is next' : `with ${counted(ahead, 'task')} ahead of it`;
  if (free <= 0) return `All slots are busy, ${place}.`;
  if (free < workers) return `It needs ${workers} slots at once and has ${free} so far, ${place}.`;
  return `A slot is free, ${place}.`;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

interface Tally {
  _id: { queue: string; status: 'queued' | 'running'; lane: Lane };
  count: number;
}

/** By name. */
export async function describeQueues(
  db: Collections,
  runners: readonly KnownRunner[],
  reach: Reach,
): Promise<QueueRecord[]> {
  const laneOfTask = { $cond: [{ $eq: ['$kind', 'script'] }, 'script', 'built-in'] };
  const tallies = await db.tasks
    .aggregate<Tally>([
      { $match: { ...UNFINISHED, kind: { $ne: 'tracked' }, ...within(reach) } },
      { $group: { _id: { queue: '$queue', status: '$status', lane: laneOfTask }, count: { $sum: 1 } } },
      { $sort: { '_id.lane': 1 } },
    ])
    .toArray();
  const names = new Set([...tallies.map(({ _id }) => _id.queue), ...runners.flatMap(({ queues }) => queues)]);
  return [...names].sort().map((name) => {
    const withStatus = (status: string): Tally[] =>
      tallies.filter(({ _id }) => _id.queue === name && _id.status === status);
    const countOf = (status: string): number => withStatus(status).reduce((sum, { count }) => sum + count, 0);
    const serving = runners.filter(({ queues }) => queues.includes(name));
    const online = serving.filter(isOnline);
    const obstacle = [
      obstacleOf(name, undefined, serving, serving),
      ...withStatus('queued').map(({ _id: { lane } }) =>
        obstacleOf(name, lane, serving, serving.filter(takes(lane))),
      ),
    ].find(Boolean);
    return {
      name,
      queued: countOf('queued'),
      running: countOf('running'),
      runners: online.length,
      slots: slotsOf(online),
      problem: obstacle?.reason ?? null,
    };
  });
}
