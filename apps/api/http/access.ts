import { timingSafeEqual } from 'node:crypto';
import type { Request } from 'express';
import { quote, RunyardError } from '#protocol';
import { hashToken, type LiveAttempt, type Store } from '#store';
import type { Access } from './route.ts';

/** Throws unless the request may go on. Resolves with the attempt, if the token is one's. */
export type Guard = (access: Access, request: Request) => Promise<LiveAttempt | undefined>;

/** Resolves with the token's attempt, or with nothing for the admin's. Throws for any other token. */
export type Identify = (token: string) => Promise<LiveAttempt | undefined>;

export function createIdentify(store: Store, adminToken: string): Identify {
  const adminHash = Buffer.from(hashToken(adminToken));
  return async (token) => {
    if (timingSafeEqual(Buffer.from(hashToken(token)), adminHash)) return undefined;
    const attempt = await store.leases.authenticate(token);
    if (!attempt) throw new RunyardError('unauthorized', 'The token is not valid. Check RUNYARD_TOKEN.');
    return attempt;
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

export function createGuard(store: Store, identify: Identify): Guard {
  return async (access, { headers, params }) => {
    if (access === 'public') return undefined;
    const attempt = await identify(bearerToken({ headers }));
    if (!attempt)
      return access === 'attempt'
        ? store.tracking.writerOf(String(params.project), String(params.id))
        : undefined;
    const isOwn =
      access === 'shared' ||
      (access === 'member' && attempt.kind === 'script') ||
      (access === 'attempt' && params.id === attempt.taskId);
    if (isOwn && params.project === attempt.project) return attempt;
    throw beyondAttempt(attempt);
  };
}

export function beyondAttempt({ taskId, kind, project }: LiveAttempt): RunyardError {
  const message =
    kind === 'script'
      ? `The token of task ${taskId} may read project ${quote(project)} and add to it, but not delete, change others' records or create tasks. Do that outside the task.`
      : `This token reaches only the inputs and outputs of task ${taskId}.`;
  return new RunyardError('forbidden', message);
}
