import { packageVersion } from '#local';
import { API_ROOT, closedObject, DataCheckStep, HubHealth } from '#protocol';
import { Flag } from '../http/parameters.ts';
import { route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const JSON_LINES = 'application/x-ndjson';
/** A check may take hours, and a connection that stays silent is closed. */
const PROGRESS_MS = 1000;

export const healthRoutes = ({ store, events }: Hub): Route[] => [
  route('get', `${API_ROOT}/health`, {
    name: 'getHealth',
    summary: "Get the state of MongoDB and Redis, and the API's version and time",
    reply: HubHealth,
    async handle() {
      const [mongo, redis] = await Promise.all([store.health.server(), events.redisHealth()]);
      return { version: packageVersion(), time: new Date().toISOString(), mongo, redis };
    },
  }),
  route('get', `${API_ROOT}/health/data`, {
    name: 'checkData',
    summary: 'Look for missing and damaged blobs in all projects, with a line of JSON for each step',
    query: closedObject({ deep: Flag.meta({ description: 'Also hash every blob.' }) }),
    streams: { mediaType: JSON_LINES, schema: DataCheckStep },
    async handle({ query, response }) {
      let sentAt = performance.now();
      for await (const step of store.dataCheck.run(query.deep ?? false)) {
        if (response.destroyed) return;
        if (!step.done && step.faults.length === 0 && performance.now() - sentAt < PROGRESS_MS) continue;
        if (!response.headersSent) response.type(JSON_LINES);
        response.write(`${JSON.stringify(step)}\n`);
        sentAt = performance.now();
      }
      response.end();
    },
  }),
];
