import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { descendants, isAlive, processInfo } from '#local/testing';
import { type Cluster, LEASE_SECONDS, type Member } from './cluster.ts';

export type Random = () => number;

export function seeded(seed: number): Random {
  let state = seed * 7919 + 1;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let skipped = 0; skipped < 10; skipped++) next();
  return next;
}

/** Starts a fault and gives the promise of its end, or undefined if it finds nothing to strike. */
type Fault = (cluster: Cluster, random: Random) => Promise<unknown> | undefined;

const oneOf = <Item>(items: readonly Item[], random: Random) => items[Math.floor(random() * items.length)];

/** From a blink to well past a lease, with the short ones more often. */
const outage = (random: Random) => sleep(200 + random() ** 2 * LEASE_SECONDS * 1750);

function signal(pids: number[], name: NodeJS.Signals) {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch {
      // It has ended by itself.
    }
  }
}

async function freeze(pids: number[], random: Random) {
  signal(pids, 'SIGSTOP');
  await outage(random);
  signal(pids, 'SIGCONT');
}

async function killAndRestart(member: Member, random: Random) {
  signal([member.pid], 'SIGKILL');
  await Promise.all([member.ended, sleep(random() * 1500)]);
  await member.start();
}

/** One fault at a time for each process, and any number over the cluster. */
function onOneOf<Victim extends Member>(
  victims: (cluster: Cluster) => Victim[],
  strike: (victim: Victim, random: Random, cluster: Cluster) => Promise<unknown>,
): Fault {
  return (cluster, random) => {
    const victim = oneOf(
      victims(cluster).filter(({ isBusy }) => !isBusy),
      random,
    );
    if (!victim) return undefined;
    victim.isBusy = true;
    return strike(victim, random, cluster).finally(() => (victim.isBusy = false));
  };
}

/** Those that are training or running a script, and not the spares. */
export function taskProcesses({ sandbox, runners }: Cluster) {
  const training = new Set(runners.flatMap(({ probe }) => probe.journal().flatMap(({ pids }) => pids)));
  return sandbox
    .processes()
    .map(({ pid }) => processInfo(pid))
    .filter(({ pid, command, env }) =>
      training.has(pid)
        ? command.includes('task/main.js')
        : env.RUNYARD_RESULTS && !command.includes('watchdog'),
    )
    .map(({ pid }) => pid)
    .filter(isAlive);
}

function onTask(strike: (pid: number, random: Random) => Promise<unknown>): Fault {
  return (cluster, random) => {
    const all = taskProcesses(cluster);
    // Trainings are few, and would seldom be struck by chance.
    const trainings = all.filter((pid) => processInfo(pid).command.includes('task/main.js'));
    const pid = oneOf(random() < 0.8 && trainings.length > 0 ? trainings : all, random);
    return pid === undefined ? undefined : strike(pid, random);
  };
}

const runners = (cluster: Cluster) => cluster.runners;
const apis = (cluster: Cluster) => cluster.apis;
const mongo = (cluster: Cluster) => [cluster.mongo];
const redis = (cluster: Cluster) => [cluster.redis];
const freezeMember = ({ pid }: Member, random: Random) => freeze([pid], random);

const FAULTS: Record<string, Fault> = {
  'kill a task': onTask(async (pid) => signal([pid], 'SIGKILL')),
  'freeze a task': onTask((pid, random) => freeze([pid], random)),
  'kill a runner': onOneOf(runners, killAndRestart),
  'freeze a runner': onOneOf(runners, ({ pid }, random) =>
    freeze(random() < 0.5 ? [pid] : [pid, ...descendants(pid)], random),
  ),
  "cut a runner's network": onOneOf(runners, async ({ links }, random) => {
    const how = random() < 0.5 ? 'late' : 'reset';
    for (const link of links) link.cut();
    await outage(random);
    for (const link of links) link.mend(how);
  }),
  'kill an API': onOneOf(apis, killAndRestart),
  'freeze an API': onOneOf(apis, freezeMember),
  'kill MongoDB': onOneOf(mongo, killAndRestart),
  'freeze MongoDB': onOneOf(mongo, freezeMember),
  'kill Redis': onOneOf(redis, killAndRestart),
  'freeze Redis': onOneOf(redis, freezeMember),
  'flush Redis': onOneOf(redis, async ({ url }) => {
    const connection = new Redis(url);
    await connection.flushall().finally(() => connection.disconnect());
  }),
};

/**
 * Deals the faults like cards, so that each twelve in a row hold every kind. The seed fixes the deal and the pauses.
 * A fault that finds nothing to strike lets the next go first.
 */
export async function blow(cluster: Cluster, random: Random, count: number, onFault: (name: string) => void) {
  const deck: string[] = [];
  while (deck.length < count) {
    const cards = Object.keys(FAULTS).map((name) => ({ name, place: random() }));
    deck.push(...cards.toSorted((a, b) => a.place - b.place).map(({ name }) => name));
  }
  const waiting = deck.slice(0, count).map((name) => ({ name, own: seeded(Math.floor(random() * 1e5)) }));
  const ends: Promise<unknown>[] = [];
  while (waiting.length > 0) {
    await sleep(200 + random() * 1600);
    for (const [place, { name, own }] of waiting.entries()) {
      const end = FAULTS[name]!(cluster, own);
      if (!end) continue;
      end.catch(() => {});
      ends.push(end);
      waiting.splice(place, 1);
      onFault(name);
      break;
    }
  }
  await Promise.all(ends);
}
