/** The parts of the stack that a command starts for its own duration, when nothing is up. */
import { fileURLToPath } from 'node:url';
import { ensureAddon, ensureServers, Service } from '#local';
import { type HubAccess, hubService } from './hub.ts';

const HOST = fileURLToPath(new URL('host.js', import.meta.url));

export function joinHub(): ReturnType<Service<HubAccess>['join']> {
  return hubService().join({ prepare: ensureServers, args: [HOST, 'hub'] });
}

/** Commands that wait for the same queue share one runner, and so share the cores. */
export function runnerService(queue: string): Service<unknown> {
  return new Service(`runner-${queue}`);
}

export function joinRunner(queue: string): Promise<{ leave(): Promise<void> }> {
  return runnerService(queue).join({ prepare: ensureAddon, args: [HOST, 'runner', queue] });
}
