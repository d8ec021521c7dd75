import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { RunnerRecord } from '#client';
import { ensureAddon, homeFolder, type Running } from '#local';
import { addonPath } from '#local/addon';
import { type AttemptContext, runAttempt } from './attempt.ts';
import { DatasetCache } from './dataset-cache.ts';
import { type HubAddress, Membership } from './membership.ts';
import { findSlots, type Slot, type SlotOptions } from './slots.ts';
import { TaskProcess } from './task-process.ts';

export interface RunnerSettings extends SlotOptions {
  name?: string;
  queues: string[];
  datasetCacheGb: number;
}

export interface Runner extends Running<RunnerRecord> {
  /** Takes no more work, lets tasks run for this long, and hands back the rest. `stop` cuts that short. */
  drain(seconds: number): Promise<void>;
}

type SharedContext = Omit<AttemptContext, 'slot' | 'takeProcess'>;

async function serveSlot(slot: Slot, addon: string, hub: Membership, shared: SharedContext): Promise<void> {
  let spare = new TaskProcess(slot, addon);
  const takeProcess = (): TaskProcess => {
    const taken = spare.isAlive ? spare : new TaskProcess(slot, addon);
    spare = new TaskProcess(slot, addon);
    return taken;
  };
  for (;;) {
    const claim = await hub.nextClaim(slot.device, shared.draining);
    if (!claim) return spare.stop();
    await runAttempt(claim, { ...shared, slot, takeProcess });
  }
}

export async function startRunner(
  address: HubAddress,
  settings: RunnerSettings,
  log: (line: string) => void,
): Promise<Runner> {
  await ensureAddon();
  // Settled now, so that an update of the sources does not break the tasks of a runner that is up.
  const addon = addonPath();
  const slots = await findSlots(settings, log);
  const freeGpus = (): void => slots.forEach(({ gpu }) => gpu?.lock.release());

  const { name = hostname(), queues } = settings;
  const offered = slots.map(({ device, description }) => ({ device, description }));
  const hub = new Membership(address, { name, hostname: hostname(), queues, slots: offered }, log);
  const { runner } = await hub.join().catch((error: unknown) => {
    freeGpus();
    throw error;
  });

  const draining = new AbortController();
  const handBack = new AbortController();
  setMaxListeners(slots.length * 2, draining.signal, handBack.signal);
  const shared: SharedContext = {
    url: address.url,
    token: address.token,
    runnerName: name,
    cache: new DatasetCache(join(homeFolder(), 'dataset-cache'), settings.datasetCacheGb * 1e9),
    draining: draining.signal,
    handBack: handBack.signal,
    log,
  };
  const ended = Promise.all(slots.map((slot) => serveSlot(slot, addon, hub, shared)))
    .then(() => hub.leave())
    .finally(freeGpus);

  const drain = (seconds: number): Promise<void> => {
    if (!draining.signal.aborted) hub.announceDrain();
    draining.abort();
    const timer = setTimeout(() => handBack.abort(), seconds * 1000);
    return ended.finally(() => clearTimeout(timer));
  };
  return { info: runner, crashed: hub.refused, drain, stop: () => drain(0) };
}
