/** The parts of the stack that a command starts for its own duration, when nothing is up. */
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { ensureAddon, ensureServers, Service } from '#local';
import { type HubAccess, hubService } from './hub.ts';

const HOST = fileURLToPath(new URL('host.js', import.meta.url));

/** A download or a build may take minutes, so an interruption does not wait for it. */
async function unlessInterrupted(prepare: () => Promise<void>, signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  await Promise.race([prepare(), ...(signal ? [once(signal, 'abort')] : [])]);
  signal?.throwIfAborted();
}

export function joinHub(interrupted?: AbortSignal): ReturnType<Service<HubAccess>['join']> {
  const prepare = (): Promise<void> => unlessInterrupted(ensureServers, interrupted);
  return hubService().join({ prepare, args: [HOST, 'hub'] });
}

/** Commands that wait for the same queue share one runner, and so share the cores. */
export function runnerService(queue: string): Service<unknown> {
  return new Service(`runner-${queue}`);
}

export function joinRunner(queue: string, interrupted: AbortSignal): Promise<{ leave(): Promise<void> }> {
  const prepare = (): Promise<void> => unlessInterrupted(ensureAddon, interrupted);
  return runnerService(queue).join({ prepare, args: [HOST, 'runner', queue] });
}
