import { z } from 'zod';
import { closedObject, QueueName, Reproduction, TaskRecord } from '#protocol';
import { jsonBody } from '../http/body.ts';
import { requireMayRun } from '../http/grant.ts';
import { Once } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import { compareReproduction, repeatOf } from '../models/reproduce.ts';
import type { Hub } from './hub.ts';

const DEFAULT_TOLERANCE = 0.01;

const NewReproduction = closedObject({
  original: z.string().min(1).meta({ description: "A model's id, `@alias`, or the id of a script's task." }),
  queue: QueueName.optional().meta({ description: "By default the original's." }),
});

const Tolerance = Once.regex(/^\d*\.?\d+(e[-+]?\d{1,2})?$/i, 'must be a number from 0 up, such as 0.01')
  .transform(Number)
  .optional()
  .meta({ description: 'By how much a metric may differ; for values above 1, as a share of the value.' });

export const reproductionRoutes = ({ store }: Hub): Route[] => [
  route('post', `${PROJECT}/reproductions`, {
    name: 'reproduce',
    summary: 'Queue the training of a model again',
    role: 'write',
    body: jsonBody(NewReproduction),
    idempotent: true,
    status: 201,
    reply: TaskRecord,
    async handle({ path, body, grant, requestKey }) {
      const task = await repeatOf(store, path.project, body.original, body.queue);
      requireMayRun(grant, task);
      return store.tasks.create(task, requestKey);
    },
  }),
  route('get', `${PROJECT}/reproductions/{id}`, {
    name: 'getReproduction',
    summary: 'Compare what such a task made with its original',
    role: 'read',
    access: 'member',
    query: closedObject({ tolerance: Tolerance }),
    reply: Reproduction,
    handle: ({ path, query }) =>
      compareReproduction(store, path.project, path.id, query.tolerance ?? DEFAULT_TOLERANCE),
  }),
];
