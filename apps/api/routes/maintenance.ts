import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import { z } from 'zod';
import { API_ROOT, closedObject, GarbageReport, ProjectName, RestoreReport } from '#protocol';
import { bytesBody } from '../http/body.ts';
import { BYTES } from '../http/download.ts';
import { Flag } from '../http/parameters.ts';
import { route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const SIGN_OF_LIFE_MS = 20_000;

const Projects = closedObject({
  project: z
    .preprocess((names) => [names].flat(), z.array(ProjectName))
    .optional()
    .meta({ description: 'Repeat it for several. All by default.' }),
});

/** Both ends give up on a silent connection, so long work sends "102 Processing" now and then. */
function patiently<Reply>(response: Response, work: Promise<Reply>): Promise<Reply> {
  const timer = setInterval(() => response.writeProcessing(), SIGN_OF_LIFE_MS);
  return work.finally(() => clearInterval(timer));
}

export const maintenanceRoutes = ({ store: { maintenance } }: Hub): Route[] => [
  route('get', `${API_ROOT}/backup`, {
    name: 'downloadBackup',
    summary: 'Download a backup of some projects, or of all',
    query: Projects,
    streams: BYTES,
    async handle({ query, response }) {
      const chunks = maintenance.backup(query.project);
      try {
        // Read before the headers go, so that an unknown project is reported as such.
        const first = await chunks.next();
        response.attachment('runyard.backup').type(BYTES.mediaType).write(first.value);
        await pipeline(chunks, response);
      } finally {
        await chunks.return(undefined);
      }
    },
  }),
  route('post', `${API_ROOT}/restore`, {
    name: 'restoreBackup',
    summary: "Add a backup's projects, which must be new to the hub, or empty",
    query: Projects,
    body: bytesBody,
    reply: RestoreReport,
    handle: ({ query, body, response }) => patiently(response, maintenance.restore(body, query.project)),
  }),
  route('post', `${API_ROOT}/gc`, {
    name: 'collectGarbage',
    summary: 'Erase the content that nothing refers to',
    query: closedObject({ dryRun: Flag }),
    reply: GarbageReport,
    handle: ({ query, response }) => patiently(response, maintenance.collectGarbage(query.dryRun ?? false)),
  }),
];
