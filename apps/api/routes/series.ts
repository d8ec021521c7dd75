/** What a task did over time, thinned for drawing. */
import { closedObject, Key, ResourceUse, Series } from '#protocol';
import { wholeNumber } from '../http/parameters.ts';
import { route, TASK, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const POINTS = { usual: 1000, most: 10_000 };

const SeriesParameters = closedObject({
  key: Key,
  points: wholeNumber(1, POINTS.most)
    .optional()
    .meta({ description: `A longer series is thinned to at most this many. By default ${POINTS.usual}.` }),
  from: wholeNumber(0).optional().meta({ description: 'The first step.' }),
  to: wholeNumber(0).optional().meta({ description: 'The last step.' }),
}).refine(({ from = 0, to = Infinity }) => from <= to, {
  path: ['from'],
  error: 'must be at most `to`',
});

export const seriesRoutes = ({ store }: Hub): Route[] => [
  route('get', `${TASK}/series`, {
    name: 'getSeries',
    summary: "Get one of a task's metrics between two steps, thinned with its spikes kept",
    role: 'read',
    access: 'member',
    query: SeriesParameters,
    reply: Series,
    handle: async ({ path, query: { points = POINTS.usual, ...range } }) =>
      store.points.series(await store.tasks.document(path.project, path.id), { ...range, points }),
  }),
  route('get', `${TASK}/resources`, {
    name: 'getResourceUse',
    summary: "Get a task's CPU, memory and GPU use, thinned with its peaks kept",
    role: 'read',
    access: 'member',
    reply: ResourceUse,
    handle: async ({ path }) => store.resources.of((await store.tasks.document(path.project, path.id))._id),
  }),
];
