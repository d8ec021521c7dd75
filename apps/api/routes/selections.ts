/** Counting, deleting and waiting for all that a filter matches. */
import { setTimeout as sleep } from 'node:timers/promises';
import { closedObject, Count, Deleted, MAX_WAIT_SECONDS, RECORD_KINDS, Unfinished } from '#protocol';
import type { RecordKind } from '#protocol';
import { Flag, KeepModels, seconds, WhereText } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const POLL_MS = 200;

const deleteKeys = {
  where: WhereText,
  all: Flag.meta({ description: 'Needed when `where` is empty.' }),
  dryRun: Flag.meta({ description: 'Answer as the delete would, and delete nothing.' }),
};

function routesOf({ store }: Hub, kind: RecordKind): Route[] {
  const title = kind[0]!.toUpperCase() + kind.slice(1);
  const makesModels = kind === 'tasks' || kind === 'sweeps';
  return [
    route('get', `${PROJECT}/counts/${kind}`, {
      name: `count${title}`,
      summary: `Count the ${kind} that match`,
      role: 'read',
      access: 'member',
      query: closedObject({ where: WhereText }),
      reply: Count,
      handle: async ({ path, query }) => ({ count: await store.counts.of(kind, path.project, query.where) }),
    }),
    route('delete', `${PROJECT}/${kind}`, {
      name: `delete${title}`,
      summary: `Delete the ${kind} that match; if one is in use, delete none`,
      role: 'write',
      query: closedObject(makesModels ? { ...deleteKeys, models: KeepModels } : deleteKeys),
      reply: Deleted,
      handle: async ({ path, query }) => ({
        deleted: await store.deletions.deleteMatching(kind, path.project, query),
      }),
    }),
  ];
}

export const selectionRoutes = (hub: Hub): Route[] => [
  ...RECORD_KINDS.flatMap((kind) => routesOf(hub, kind)),
  route('get', `${PROJECT}/unfinished`, {
    name: 'countUnfinished',
    summary: 'Count the matching tasks that are queued or running, or wait until none is',
    role: 'read',
    access: 'member',
    query: closedObject({
      where: WhereText,
      wait: seconds(MAX_WAIT_SECONDS)
        .optional()
        .meta({ description: 'Seconds to wait for the count to be 0.' }),
    }),
    reply: Unfinished,
    async handle({ path, query: { where, wait = 0 }, request, attempt }) {
      const deadline = performance.now() + wait * 1000;
      // Polled, since events can be lost and another API may be the one that ends the task.
      for (;;) {
        const unfinished = await hub.store.counts.unfinished(path.project, where, attempt?.taskId);
        const left = deadline - performance.now();
        if (unfinished === 0 || left <= 0) return { unfinished };
        await sleep(Math.min(POLL_MS, left));
        if (request.socket.destroyed) return { unfinished };
      }
    },
  }),
];
