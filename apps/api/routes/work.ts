import type { z } from 'zod';
import { closedObject, Spec, TaskRecord, Waiting, type Script } from '#protocol';
import { specBody } from '../http/body.ts';
import { requireMayRun } from '../http/grant.ts';
import { KeepModels } from '../http/parameters.ts';
import { PROJECT, route, TASK, type Route } from '../http/route.ts';
import { resolveTask } from '../specs/resolve.ts';
import { specOf } from '../specs/spec-of.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';

interface Controls<Item> {
  get(project: string, id: string): Promise<{ script: Script | null }>;
  cancel(project: string, id: string): Promise<Item>;
  retry(project: string, id: string): Promise<Item>;
}

/** Cancel, retry and delete, which tasks and sweeps share. */
export function controlRoutes<Item>(
  { store }: Hub,
  title: 'Task' | 'Sweep',
  reply: z.ZodType<Item>,
  controls: Controls<Item>,
): Route[] {
  const kind = title === 'Task' ? 'task' : 'sweep';
  const one = `${PROJECT}/${kind}s/{id}` as const;
  return [
    route('post', `${one}/cancel`, {
      name: `cancel${title}`,
      summary: `Cancel a ${kind}; what has ended stays as it is`,
      role: 'write',
      reply,
      handle: ({ path }) => controls.cancel(path.project, path.id),
    }),
    route('post', `${one}/retry`, {
      name: `retry${title}`,
      summary: 'Queue again what failed or was cancelled',
      role: 'write',
      reply,
      async handle({ path, grant }) {
        requireMayRun(grant, await controls.get(path.project, path.id));
        return controls.retry(path.project, path.id);
      },
    }),
    route('delete', one, {
      name: `delete${title}`,
      summary: `Stop and delete a ${kind} with all that it wrote; models stay unless told otherwise`,
      role: 'write',
      query: closedObject({ models: KeepModels }),
      handle: ({ path, query }) =>
        store.deletions.delete({ kind, ...path, withModels: query.models === 'delete' }),
    }),
  ];
}

export const taskRoutes = (hub: Hub): Route[] => [
  ...recordRoutes('Task', TaskRecord, hub.store.tasks),
  route('post', `${PROJECT}/tasks`, {
    name: 'createTask',
    summary: 'Check a spec without `search`, and queue it',
    role: 'write',
    body: specBody(Spec),
    idempotent: true,
    status: 201,
    reply: TaskRecord,
    async handle({ path, body, grant, requestKey }) {
      const task = await resolveTask(hub, path.project, body);
      requireMayRun(grant, task);
      return hub.store.tasks.create(task, requestKey);
    },
  }),
  route('get', `${TASK}/spec`, {
    name: 'getTaskSpec',
    summary: 'Get a spec that would submit the same task again',
    role: 'read',
    reply: Spec,
    handle: async ({ path }) => specOf(hub, await hub.store.tasks.asSubmitted(path.project, path.id)),
  }),
  route('get', `${TASK}/waiting`, {
    name: 'explainWaiting',
    summary: 'Say why a queued task has not started',
    role: 'read',
    reply: Waiting,
    handle: async ({ path }) =>
      hub.store.runners.waiting(await hub.store.tasks.document(path.project, path.id)),
  }),
  ...controlRoutes(hub, 'Task', TaskRecord, hub.store.tasks),
];
