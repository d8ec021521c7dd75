import { SweepRecord, TrainSpec } from '#protocol';
import { specBody } from '../http/body.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import { resolveSweep } from '../specs/resolve.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';
import { controlRoutes } from './work.ts';

export const sweepRoutes = (hub: Hub): Route[] => [
  ...recordRoutes('Sweep', SweepRecord, hub.store.sweeps),
  route('post', `${PROJECT}/sweeps`, {
    name: 'createSweep',
    summary: 'Check a spec with `search`, and queue its trials',
    body: specBody(TrainSpec),
    idempotent: true,
    status: 201,
    reply: SweepRecord,
    handle: async ({ path, body, requestKey }) =>
      hub.store.sweeps.create(await resolveSweep(hub, path.project, body), requestKey),
  }),
  ...controlRoutes(hub, 'Sweep', SweepRecord, hub.store.sweeps),
];
