import { timingSafeEqual } from 'node:crypto';
import type { Request } from 'express';
import { quote, RunyardError } from '#protocol';
import { hashToken, type LiveAttempt, type Store } from '#store';
import { requireProject, requireRole, type Grant } from './grant.ts';
import type { Rates } from './rates.ts';
import type { Route } from './route.ts';

const HUBS_OWN: Grant = { id: null, name: 'RUNYARD_TOKEN', role: 'admin', projects: null };

export type Identity = { grant: Grant; attempt?: undefined } | { grant?: undefined; attempt: LiveAttempt };

/** Throws unless the request may go on. Whoever writes to a tracked run gets both a grant and an attempt. */
export type Guard = (route: Route, request: Request) => Promise<{ grant?: Grant; attempt?: LiveAttempt }>;

/** Throws for a token that is not in force. */
export type Identify = (token: string) => Promise<Identity>;

export function createIdentify(store: Store, adminToken: string): Identify {
  const adminHash = Buffer.from(hashToken(adminToken));
  return async (token) => {
    if (timingSafeEqual(Buffer.from(hashToken(token)), adminHash)) return { grant: HUBS_OWN };
    const grant = await store.tokens.authenticate(token);
    if (grant) return { grant };
    const attempt = await store.leases.authenticate(token);
    if (!attempt) throw new RunyardError('unauthorized', 'The token is not valid. Check RUNYARD_TOKEN.');
    return { attempt };
  };
}

export function bearerToken({ headers }: Pick<Request, 'headers'>): string {
  const [, token] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
  if (token) return token;
  throw new RunyardError(
    'unauthorized',
    'The request has no token. Send the header "Authorization: Bearer TOKEN".',
  );
}

export function createGuard(store: Store, identify: Identify, rates: Rates): Guard {
  return async ({ access, roles, vital }, { headers, params }) => {
    if (access === 'public') return {};
    const token = bearerToken({ headers });
    const { grant, attempt } = await (vital ? identify(token) : rates.admit(token, identify));
    if (attempt) {
      const isOwn =
        access === 'shared' ||
        (access === 'member' && attempt.kind === 'script') ||
        (access === 'attempt' && params.id === attempt.taskId);
      if (isOwn && params.project === attempt.project) return { attempt };
      throw beyondAttempt(attempt);
    }
    requireRole(grant, roles);
    if (params.project !== undefined) requireProject(grant, String(params.project));
    if (params.runner !== undefined) await requireOwnRunner(store, grant, String(params.runner));
    if (access !== 'attempt') return { grant };
    return { grant, attempt: await store.tracking.writerOf(String(params.project), String(params.id)) };
  };
}

/** Or else a token could take, in another runner's name, the tasks of projects that are not its own. */
async function requireOwnRunner(store: Store, { id, role }: Grant, runnerId: string): Promise<void> {
  if (role === 'admin' || !(await store.runners.isOfAnotherToken(runnerId, id))) return;
  const message = `Runner ${quote(runnerId)} was registered with another token. Register under another id.`;
  throw new RunyardError('forbidden', message);
}

export function beyondAttempt({ taskId, kind, project }: LiveAttempt): RunyardError {
  const message =
    kind === 'script'
      ? `The token of task ${taskId} may read project ${quote(project)} and add to it, but not delete, change others' records or create tasks. Do that outside the task.`
      : `This token reaches only the inputs and outputs of task ${taskId}.`;
  return new RunyardError('forbidden', message);
}
