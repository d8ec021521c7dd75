import { z } from 'zod';
import { API_ROOT, RecipeRecord, toRecipeRecord } from '#protocol';
import { pageOf } from '../http/parameters.ts';
import { route, type Route } from '../http/route.ts';
import { attemptRoutes } from './attempts.ts';
import { blobRoutes } from './blobs.ts';
import { datasetRoutes } from './datasets.ts';
import { eventRoutes } from './events.ts';
import type { Hub } from './hub.ts';
import { modelRoutes } from './models.ts';
import { projectRoutes } from './projects.ts';
import { runnerRoutes } from './runners.ts';
import { taskOutputRoutes } from './task-outputs.ts';
import { rankingRoutes } from './ranking.ts';
import { sweepRoutes } from './sweeps.ts';
import { trackingRoutes } from './tracking.ts';
import { taskRoutes } from './work.ts';
import { architectureRoutes } from './architectures.ts';
import { logRecordRoutes } from './log-records.ts';
import { selectionRoutes } from './selections.ts';
import { predictRoutes } from './predict.ts';
import { seriesRoutes } from './series.ts';
import { datasetViewRoutes } from './dataset-views.ts';
import { queueRoutes } from './queues.ts';
import { specCheckRoutes } from './spec-checks.ts';
import { tokenRoutes } from './tokens.ts';
import { healthRoutes } from './health.ts';
import { metricsRoutes } from './metrics.ts';
import { linkRoutes } from './links.ts';
import { maintenanceRoutes } from './maintenance.ts';

const RESOURCES = [
  projectRoutes,
  blobRoutes,
  datasetRoutes,
  // Before `models/{id}`, which would take "best" for an id.
  rankingRoutes,
  modelRoutes,
  taskRoutes,
  taskOutputRoutes,
  attemptRoutes,
  trackingRoutes,
  sweepRoutes,
  logRecordRoutes,
  selectionRoutes,
  predictRoutes,
  eventRoutes,
  runnerRoutes,
  architectureRoutes,
  linkRoutes,
  seriesRoutes,
  datasetViewRoutes,
  queueRoutes,
  specCheckRoutes,
  tokenRoutes,
  maintenanceRoutes,
  healthRoutes,
  metricsRoutes,
];

export function allRoutes(hub: Hub): Route[] {
  let document: object | undefined;
  const routes: Route[] = [
    route('get', '/healthz', {
      name: 'checkHealth',
      summary: 'Check that the API reaches MongoDB',
      access: 'public',
      reply: z.object({ status: z.literal('ok') }),
      handle: () => hub.store.ping().then(() => ({ status: 'ok' as const })),
    }),
    route('get', `${API_ROOT}/openapi.json`, {
      name: 'getOpenApi',
      summary: 'Get this document',
      access: 'public',
      reply: z.looseObject({}) as z.ZodType<object>,
      // Loaded on demand, so that it costs a start nothing.
      handle: async () => (document ??= (await import('../http/openapi.ts')).openApiDocument(routes)),
    }),
    route('get', `${API_ROOT}/recipes`, {
      name: 'listRecipes',
      summary: 'List recipes, with their models and parameters',
      role: 'read',
      reply: pageOf(RecipeRecord),
      handle: () => ({ items: hub.recipes.map(toRecipeRecord), nextCursor: null }),
    }),
    ...RESOURCES.flatMap((routesOf) => routesOf(hub)),
  ];
  return routes;
}
