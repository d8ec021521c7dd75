/** What a runner's daemon calls. An attempt's token cannot, so a task never decides its own outcome. */
import { API_ROOT, ClaimReply, ClaimRequest, FinishRequest, Heartbeat, NewRunner } from '#protocol';
import {
  Meeting,
  MeetRequest,
  Registration,
  Renewal,
  RenewRequest,
  RunnerRecord,
  TaskRecord,
} from '#protocol';
import { jsonBody } from '../http/body.ts';
import { requireProject } from '../http/grant.ts';
import { ListParameters, pageOf } from '../http/parameters.ts';
import { route, TASK, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const RUNNER = `${API_ROOT}/runners/{runner}` as const;
const MAX_HEARTBEAT_SECONDS = 5;

export const runnerRoutes = ({ store, runnerRedisUrl, leaseSeconds }: Hub): Route[] => [
  route('get', `${API_ROOT}/runners`, {
    name: 'listRunners',
    summary: 'List runners, with their slots and tasks',
    role: 'read',
    query: ListParameters,
    reply: pageOf(RunnerRecord),
    handle: ({ query, grant }) => store.runners.list(query, grant.projects),
  }),
  route('put', RUNNER, {
    name: 'registerRunner',
    summary: 'Register a runner under an id of its own choice',
    role: 'runner',
    vital: true,
    body: jsonBody(NewRunner),
    reply: Registration,
    handle: async ({ path, body, grant }) => {
      if (body.groups?.project) requireProject(grant, body.groups.project);
      return {
        runner: await store.runners.register(path.runner, body, grant),
        projects: grant.projects?.slice(),
        redisUrl: runnerRedisUrl,
        heartbeatSeconds: Math.min(MAX_HEARTBEAT_SECONDS, leaseSeconds / 3),
        leaseSeconds,
      };
    },
  }),
  route('delete', RUNNER, {
    name: 'deregisterRunner',
    summary: 'Remove a runner, and queue its tasks again',
    role: 'runner',
    vital: true,
    handle: ({ path }) => store.runners.deregister(path.runner),
  }),
  route('post', `${RUNNER}/drain`, {
    name: 'drainRunner',
    summary: 'Let a runner finish its tasks, and give it no new ones',
    reply: RunnerRecord,
    handle: ({ path }) => store.runners.setDrained(path.runner, true),
  }),
  route('post', `${RUNNER}/resume`, {
    name: 'resumeRunner',
    summary: 'Give a drained runner tasks again',
    reply: RunnerRecord,
    handle: ({ path }) => store.runners.setDrained(path.runner, false),
  }),
  route('post', `${RUNNER}/heartbeat`, {
    name: 'sendHeartbeat',
    summary: 'Say that a runner is alive',
    role: 'runner',
    vital: true,
    body: jsonBody(Heartbeat),
    handle: async ({ path, body }) => void (await store.runners.heartbeat(path.runner, body)),
  }),
  route('post', `${RUNNER}/claims`, {
    name: 'claimTask',
    summary: 'Take a task by id, or the most urgent of some queues',
    role: 'runner',
    body: jsonBody(ClaimRequest),
    reply: ClaimReply,
    async handle({ path, body }) {
      const runner = await store.runners.heartbeat(path.runner, {});
      return store.claims.claim(runner, body);
    },
  }),
  route('post', `${TASK}/renew`, {
    name: 'renewLease',
    summary: "Extend an attempt's lease, or learn that it is over",
    role: 'runner',
    vital: true,
    body: jsonBody(RenewRequest),
    reply: Renewal,
    handle: ({ path, body }) => store.leases.renew(path.project, path.id, body.token),
  }),
  route('post', `${TASK}/meet`, {
    name: 'meetWorkers',
    summary: "Say that one of a task's workers is ready and where, and learn the same of the others",
    role: 'runner',
    vital: true,
    body: jsonBody(MeetRequest),
    reply: Meeting,
    handle: ({ path, body }) => store.leases.workers.meet(path.project, path.id, body.token, body.arrival),
  }),
  route('post', `${TASK}/finish`, {
    name: 'finishAttempt',
    summary: 'End an attempt, or one of its workers, as succeeded, failed, released or halted',
    role: 'runner',
    vital: true,
    body: jsonBody(FinishRequest),
    reply: TaskRecord,
    handle: ({ path, body }) => store.leases.finish(path.project, path.id, body.token, body.result),
  }),
];
