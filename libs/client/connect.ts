/** Finds the hub that a program is meant to use, so that the same code runs in a task and outside one. */
import { Service, setting } from '#local';
import { RunyardError } from '#protocol/wire';
import { Client, type ProjectClient } from './client.ts';
import { isSameApi, type ClientOptions } from './http.ts';
import { sendSpooled } from './spool.ts';

export const DEFAULT_PROJECT = 'default';

export interface ConnectOptions extends Partial<ClientOptions> {
  /** By default RUNYARD_PROJECT, or else `default`. */
  project?: string;
}

type HubAccess = Pick<ClientOptions, 'url' | 'token'>;

/** RUNYARD_TOKEN, or else this home's token, which goes to this home's hub and to no other. */
export async function tokenFor(url: string): Promise<string | undefined> {
  const named = setting('RUNYARD_TOKEN');
  if (named) return named;
  const own = await new Service<HubAccess>('hub').find();
  return own && isSameApi(url, own.info.url) ? own.info.token : undefined;
}

async function homeUrl(): Promise<string> {
  const own = await new Service<HubAccess>('hub').find();
  // A temporary stack may end at any moment.
  if (own && !own.temporary) return own.info.url;
  const message = 'No hub is up. Start one with "runyard up", or set RUNYARD_URL and RUNYARD_TOKEN.';
  throw new RunyardError('unavailable', message);
}

export async function locate(options: ConnectOptions): Promise<ClientOptions & { project: string }> {
  const url = options.url ?? setting('RUNYARD_URL') ?? (await homeUrl());
  const token = options.token ?? (await tokenFor(url));
  if (token === undefined) {
    throw new RunyardError('unauthorized', `There is no token for ${url}. Set RUNYARD_TOKEN to that hub's.`);
  }
  return {
    ...options,
    url,
    token,
    project: options.project ?? setting('RUNYARD_PROJECT') ?? DEFAULT_PROJECT,
  };
}

/** A project on the hub that the options or the environment name, or else on this home's `runyard up`. */
export async function connect(options: ConnectOptions = {}): Promise<ProjectClient> {
  const { project, ...access } = await locate(options);
  // What cannot be sent now stays for the next client, and this one's own calls will report an outage.
  const { refusals } = await sendSpooled({ ...access, retrySeconds: 0 }).catch(() => ({ refusals: [] }));
  if (refusals[0]) process.emitWarning(refusals[0]);
  return new Client(access).project(project);
}
