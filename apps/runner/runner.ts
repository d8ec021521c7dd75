import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { RunnerRecord } from '#client';
import { ensureAddon, homeFolder, type Running } from '#local';
import { addonPath } from '#local/addon';
import { runAttempt } from './attempt.ts';
import { DatasetCache } from './dataset-cache.ts';
import { freeBytes, fullDisk, RESERVE_BYTES } from './disk.ts';
import type { AttemptContext } from './execution.ts';
import { namedAddress } from './group/addresses.ts';
import { type Choice, type HubAddress, Membership } from './membership.ts';
import { removeAbandonedScratch } from './scratch.ts';
import { prepareHost, type ScriptOptions } from './script/environment.ts';
import { servePredictions } from './serving/serve.ts';
import type { ServingSettings } from './serving/settings.ts';
import { findSlots, type Slot, type SlotOptions } from './slots.ts';
import { TaskProcess } from './task-process.ts';

export interface RunnerSettings extends SlotOptions, ScriptOptions, ServingSettings {
  name?: string;
  queues: string[];
  accepts: RunnerRecord['accepts'];
  choice?: Choice;
  /** It ends after one task. */
  once?: boolean;
  datasetCacheGb: number;
  /** The address or network interface at which other workers of a task reach this runner's. */
  groupAddress?: string;
}

export interface Runner extends Running<RunnerRecord> {
  /** Resolves when it has stopped, which with `once` it does by itself. */
  ended: Promise<void>;
  /** Takes no more work, lets tasks run for this long, and hands back the rest. `stop` cuts that short. */
  drain(seconds: number): Promise<void>;
}

type SharedContext = Omit<AttemptContext, 'slot' | 'takeProcess'>;

/** Without an addon, the slot takes only scripts. */
async function serveSlot(
  slot: Slot,
  { addon, choice = {}, once }: { addon: string | undefined } & RunnerSettings,
  hub: Membership,
  shared: SharedContext,
): Promise<void> {
  let spare = addon === undefined ? undefined : new TaskProcess(slot, addon);
  const takeProcess = (): TaskProcess => {
    const taken = spare?.isAlive ? spare : new TaskProcess(slot, addon!);
    spare = once ? undefined : new TaskProcess(slot, addon!);
    return taken;
  };
  for (let claim; (claim = await hub.nextClaim(slot.device, choice, shared.draining));) {
    await runAttempt(claim, { ...shared, slot, takeProcess });
    if (once) break;
  }
  await spare?.stop();
}

/** Settled at the start, so that an update of the sources does not break the tasks of a runner that is up. */
async function settleAddon(): Promise<string> {
  await ensureAddon();
  return addonPath();
}

export async function startRunner(
  address: HubAddress,
  settings: RunnerSettings,
  log: (line: string) => void,
): Promise<Runner> {
  const { name = hostname(), queues, accepts, once, choice } = settings;
  const groupAddress = settings.groupAddress === undefined ? undefined : namedAddress(settings.groupAddress);
  const addon = accepts.includes('built-in') ? await settleAddon() : undefined;
  const scripts = accepts.includes('script') ? prepareHost(settings, address.token, addon) : undefined;
  await removeAbandonedScratch();
  const slots = await findSlots(once ? { ...settings, slots: 1 } : settings, log);
  const freeGpus = (): void => slots.forEach(({ gpu }) => gpu?.lock.release());

  const offered = slots.map(({ device, description }) => ({ device, description }));
  const groups = { project: choice?.project, where: choice?.where };
  const cache = new DatasetCache(join(homeFolder(), 'dataset-cache'), settings.datasetCacheGb * 1e9);
  const hasRoom = async (): Promise<boolean> => (await freeBytes(homeFolder())) >= RESERVE_BYTES;
  const findObstacle = async (): Promise<string | undefined> =>
    (await hasRoom()) || (await cache.makeRoom(0).then(hasRoom, () => false)) ? undefined : fullDisk(name);
  const hub = new Membership(
    address,
    { name, hostname: hostname(), queues, accepts, slots: offered, groups },
    log,
    findObstacle,
  );
  const { runner } = await hub.join().catch((error: unknown) => {
    freeGpus();
    throw error;
  });

  const draining = new AbortController();
  const handBack = new AbortController();
  setMaxListeners(slots.length * 2 + 1, draining.signal, handBack.signal);
  const shared: SharedContext = {
    url: address.url,
    token: address.token,
    runnerName: name,
    groupAddress,
    cache,
    scripts,
    draining: draining.signal,
    handBack: handBack.signal,
    log,
  };
  const working = slots.map((slot) => serveSlot(slot, { ...settings, addon }, hub, shared));
  if (addon !== undefined && !once) {
    const surroundings = { ...address, addon, threads: slots[0]!.threads, cache: shared.cache };
    working.push(
      servePredictions(
        runner,
        { ...settings, project: settings.choice?.project },
        surroundings,
        draining.signal,
      ),
    );
  }
  const ended = Promise.all(working)
    .then(() => hub.leave())
    .finally(freeGpus);

  const drain = (seconds: number): Promise<void> => {
    if (!draining.signal.aborted) hub.announceDrain();
    draining.abort();
    const timer = setTimeout(() => handBack.abort(), seconds * 1000);
    return ended.finally(() => clearTimeout(timer));
  };
  return { info: runner, crashed: hub.refused, ended, drain, stop: () => drain(0) };
}
