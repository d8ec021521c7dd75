/** Many simulated runners on one API. They keep their leases and batch their points with the real runner's code. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '#client';
import { Batcher } from '../../../apps/runner/batcher.ts';
import { holdLease } from '../../../apps/runner/lease.ts';
import type { NewPoint } from '#protocol';
import type { ScoreWork } from '../scores.ts';
import {
  connectToMongo,
  mongoPid,
  peakMegabytesOf,
  processorSecondsOf,
  type ServedHub,
  withServedHub,
} from './served.ts';

const RUNNERS = 200;
const METRICS = ['train_loss', 'train_accuracy', 'lr', 'gradient_norm', 'step_seconds'];
const STEPS_A_SECOND = 10;
/** Four leases. */
const SECONDS = 120;

interface Waits {
  longestRenewalGap: number;
  /** From logging a point to its being acknowledged. */
  longestPointDelay: number;
}

const secondsSince = (ms: number): number => (performance.now() - ms) / 1000;

async function simulate(url: string, token: string, name: string, waits: Waits): Promise<void> {
  const client = new Client({ url, token });
  const id = randomUUID();
  const runner = { name, hostname: name, queues: ['default'], slots: [{ device: 'cpu' }] };
  const { heartbeatSeconds } = await client.runners.register(id, { ...runner, accepts: ['script'] });
  const claim = (await client.runners.claim(id, { device: 'cpu', queues: ['default'] }))!;

  let renewedAt = performance.now();
  const renew = client.runners.renew.bind(client.runners);
  client.runners.renew = async (...args) => {
    const renewal = await renew(...args);
    waits.longestRenewalGap = Math.max(waits.longestRenewalGap, secondsSince(renewedAt));
    renewedAt = performance.now();
    return renewal;
  };
  const done = new AbortController();
  const lease = holdLease(client, claim, done.signal, { onHalt() {}, onWarning: console.error });
  const beats = setInterval(() => void client.runners.heartbeat(id), heartbeatSeconds * 1000);

  const startedAt = performance.now();
  const dueAt = (step: number): number => startedAt + (step * 1000) / STEPS_A_SECOND;
  const writer = new Client({ url, token: claim.token }).project(claim.task.project).attempt(claim.task.id);
  const points = new Batcher<NewPoint>(async (batch) => {
    await writer.logMetrics(batch);
    waits.longestPointDelay = Math.max(waits.longestPointDelay, secondsSince(dueAt(batch[0]!.step)));
  }, console.error);
  for (let step = 0; step < SECONDS * STEPS_A_SECOND; step++) {
    await sleep(Math.max(0, dueAt(step) - performance.now()));
    for (const key of METRICS) points.add({ key, step, value: Math.random() });
  }
  await points.flush().catch(console.error);
  clearInterval(beats);
  done.abort();
  if (!(await lease)) await client.runners.finish(claim, { outcome: 'succeeded' });
}

/** With the indexes, and without the gaps that MongoDB will use again. */
async function bytesOnDisk(hub: ServedHub): Promise<number> {
  const mongo = await connectToMongo(hub);
  await mongo.db('admin').command({ fsync: 1 });
  const stats = await mongo
    .db()
    .command({ dbStats: 1, freeStorage: 1 })
    .finally(() => mongo.close());
  return Number(stats.totalSize) - Number(stats.totalFreeStorageSize);
}

async function runFleet(hub: ServedHub): Promise<Record<string, number>> {
  const { url, token, pid } = hub;
  const admin = new Client({ url, token });
  const { tasks } = admin.project('fleet');
  const ids: string[] = [];
  while (ids.length < RUNNERS) ids.push((await tasks.create({ script: 'train' })).id);
  const runners = await admin.tokens.create({ name: 'fleet', role: 'runner' });
  const waits: Waits = { longestRenewalGap: 0, longestPointDelay: 0 };
  const processes = [pid, mongoPid(hub), process.pid];
  const before = processes.map(processorSecondsOf);
  await Promise.all(ids.map((_id, index) => simulate(url, runners.token, `runner-${index}`, waits)));
  const [api, mongo, own] = processes.map(
    (each, index) => (processorSecondsOf(each) - before[index]!) / SECONDS,
  );
  const apiPeak = peakMegabytesOf(pid);

  let [lost, stored] = [0, 0];
  for (const id of ids) {
    if ((await tasks.get(id)).attempts[0]?.outcome !== 'succeeded') lost++;
    for await (const _point of tasks.allMetrics(id, { limit: 10_000 })) stored++;
  }
  return {
    'leases lost': lost,
    'points stored': stored,
    'longest seconds between renewals': waits.longestRenewalGap,
    'longest seconds until a point is stored': waits.longestPointDelay,
    "API's peak MB": apiPeak,
    "API's cores": api!,
    "MongoDB's cores": mongo!,
    "simulation's cores": own!,
    'bytes a point': (await bytesOnDisk(hub)) / stored,
  };
}

export function fleetWork(): ScoreWork {
  const name = `fleet of ${RUNNERS} runners`;
  const sent = RUNNERS * METRICS.length * STEPS_A_SECOND * SECONDS;
  return {
    name,
    async measure() {
      const ours = await withServedHub(runFleet);
      const ratio = ours['points stored']! / sent;
      const met = ratio === 1 && ours['leases lost'] === 0;
      return { work: name, peer: 'what was sent', ratio, target: 1, met, ours, theirs: { points: sent } };
    },
  };
}
