import { API_ROOT, QueueRecord } from '#protocol';
import { pageOf } from '../http/parameters.ts';
import { route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

export const queueRoutes = ({ store }: Hub): Route[] => [
  route('get', `${API_ROOT}/queues`, {
    name: 'listQueues',
    summary: 'List the queues that have runners or unfinished tasks, over all projects within reach',
    role: 'read',
    reply: pageOf(QueueRecord),
    handle: async ({ grant }) => ({ items: await store.runners.queues(grant.projects), nextCursor: null }),
  }),
];
