/** Runs that no runner runs, and what a program of the user's own says about its task. */
import { inferGoal, NewRun, Results, RunEnd, TaskDescription, TaskRecord } from '#protocol';
import { jsonBody } from '../http/body.ts';
import { PROJECT, route, TASK, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

export const trackingRoutes = ({ store }: Hub): Route[] => [
  route('post', `${PROJECT}/runs`, {
    name: 'startRun',
    summary: 'Start tracking a program that no runner runs, as a task of kind `tracked`',
    role: 'write',
    body: jsonBody(NewRun),
    idempotent: true,
    status: 201,
    reply: TaskRecord,
    async handle({ path: { project }, body: { dataset: reference, objective, ...rest }, requestKey }) {
      const dataset = reference === undefined ? undefined : await store.datasets.get(project, reference);
      const run = {
        ...rest,
        dataset: dataset && { name: dataset.name, version: dataset.version },
        objective: objective && {
          metric: objective.metric,
          goal: objective.goal ?? inferGoal(objective.metric),
        },
      };
      return store.tracking.start(project, run, requestKey);
    },
  }),
  route('post', `${TASK}/end`, {
    name: 'endRun',
    summary: "Set a tracked run's status",
    role: 'write',
    body: jsonBody(RunEnd),
    reply: TaskRecord,
    handle: ({ path, body }) => store.tracking.end(path.project, path.id, body),
  }),
  route('patch', `${TASK}/description`, {
    name: 'describeTask',
    summary: 'Rename the task, or add to its parameters',
    role: 'write',
    access: 'attempt',
    body: jsonBody(TaskDescription),
    reply: TaskRecord,
    handle: ({ attempt, body }) => store.tracking.describe(attempt, body),
  }),
  route('put', `${TASK}/results`, {
    name: 'addResults',
    summary: "Add to the task's results",
    role: 'write',
    access: 'attempt',
    body: jsonBody(Results),
    handle: ({ attempt, body }) =>
      store.tracking[body.onSuccess ? 'stageResults' : 'addResults'](attempt, body.results),
  }),
];
