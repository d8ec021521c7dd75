/** The figures that are the same from every API. Each scrape reads them anew, so none lingers. */
import { Gauge, Registry } from 'prom-client';
import { LIMITS, RunnerRecord } from '#protocol';
import type { EventBus } from '#queue';
import type { Store, StoreFigures } from '#store';

const NAMED_QUEUES = 100;
/** No queue's name has brackets. */
const OTHER_QUEUES = '(other)';

type Sample = [labels: Record<string, string>, value: number];
type Definition = [name: string, help: string, samples: number | Sample[]];

interface QueueFigures {
  queue: string;
  depth: number;
  age: number;
  slots: number;
}

export async function hubMetrics(store: Store, events: EventBus): Promise<Registry> {
  const [stored, redis] = await Promise.all([
    // An outage is when the other figures are needed most.
    storedFigures(store).catch(() => undefined),
    events.redisHealth(),
  ]);
  const definitions: Definition[] = [
    ['mongodb_up', 'Whether this API could read its figures from MongoDB.', stored ? 1 : 0],
    ['redis_up', 'Whether this API reaches Redis.', 'problem' in redis ? 0 : 1],
    ...(stored ?? []),
  ];
  const registry = new Registry();
  for (const [name, help, given] of definitions) {
    const samples: Sample[] = typeof given === 'number' ? [[{}, given]] : given;
    // A gauge without labels would show a 0 of its own.
    if (!samples[0]) continue;
    const labelNames = Object.keys(samples[0][0]);
    const gauge = new Gauge({ name: `runyard_${name}`, help, labelNames, registers: [registry] });
    for (const [labels, value] of samples) gauge.set(labels, value);
  }
  return registry;
}

async function storedFigures(store: Store): Promise<Definition[]> {
  const { tasks, queues, blobs } = await store.health.figures();
  const runners = await allRunners(store);
  const shown = boundedQueues(queues, runners);
  const byQueue = (figure: 'depth' | 'age' | 'slots'): Sample[] =>
    shown.map((each) => [{ queue: each.queue }, each[figure]]);
  const byStatus = (count: (runner: RunnerRecord) => number): Sample[] =>
    RunnerRecord.shape.status.options.map((status) => [
      { status },
      sum(runners.filter((runner) => runner.status === status).map(count)),
    ]);
  return [
    ['tasks', 'Tasks and tracked runs.', tasks.map(({ status, count }) => [{ status }, count])],
    ['queue_depth', 'Queued tasks.', byQueue('depth')],
    ['queue_oldest_wait_seconds', 'The time since the oldest queued task was submitted.', byQueue('age')],
    ['queue_slots', 'Slots of the online runners that serve the queue.', byQueue('slots')],
    ['runners', 'Registered runners.', byStatus(() => 1)],
    ['slots', "Slots, by their runner's status.", byStatus(({ slots }) => slots.length)],
    [
      'busy_slots',
      "Slots that run a task, by their runner's status.",
      byStatus(({ running }) => running.length),
    ],
    ['blobs', 'Stored blobs.', blobs.count],
    ['blob_bytes', 'The size of the stored blobs, before compression.', blobs.bytes],
    ['damaged_blobs', 'Blobs that a download or a check has found damaged.', blobs.damaged],
  ];
}

async function allRunners(store: Store): Promise<RunnerRecord[]> {
  const runners: RunnerRecord[] = [];
  let cursor: string | undefined;
  do {
    const page = await store.runners.list({ limit: LIMITS.pageSize, cursor });
    runners.push(...page.items);
    cursor = page.nextCursor ?? undefined;
  } while (cursor);
  return runners;
}

/** The deepest queues, and the rest as one. */
function boundedQueues(waiting: StoreFigures['queues'], runners: readonly RunnerRecord[]): QueueFigures[] {
  const queues = new Map<string, QueueFigures>();
  for (const { name, depth, oldest } of waiting) {
    const age = Math.max(0, (Date.now() - oldest.getTime()) / 1000);
    queues.set(name, { queue: name, depth, age, slots: 0 });
  }
  const online = runners.filter(({ status }) => status === 'online');
  for (const runner of online) {
    for (const queue of new Set(runner.queues)) {
      const known = queues.get(queue) ?? { queue, depth: 0, age: 0, slots: 0 };
      queues.set(queue, { ...known, slots: known.slots + runner.slots.length });
    }
  }
  const named = [...queues.values()].sort((a, b) => b.depth - a.depth || (a.queue < b.queue ? -1 : 1));
  const rest = named.splice(NAMED_QUEUES);
  if (rest.length === 0) return named;
  const restNames = new Set(rest.map(({ queue }) => queue));
  const serving = online.filter((runner) => runner.queues.some((queue) => restNames.has(queue)));
  const others = {
    queue: OTHER_QUEUES,
    depth: sum(rest.map(({ depth }) => depth)),
    age: rest.reduce((most, { age }) => Math.max(most, age), 0),
    slots: sum(serving.map(({ slots }) => slots.length)),
  };
  return [...named, others];
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
