import { ScriptSpec, Spec, SweepRecord, SweepTrials, TrainSpec, Verdict } from '#protocol';
import { specBody } from '../http/body.ts';
import { requireMayRun } from '../http/grant.ts';
import { PROJECT, route, TASK, type Route } from '../http/route.ts';
import { resolveSweep } from '../specs/resolve.ts';
import { specOf } from '../specs/spec-of.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';
import { controlRoutes } from './work.ts';

export const sweepRoutes = (hub: Hub): Route[] => [
  ...recordRoutes('Sweep', SweepRecord, hub.store.sweeps),
  route('post', `${PROJECT}/sweeps`, {
    name: 'createSweep',
    summary: 'Check a spec with `search` or with ranges in `params`, and start its trials',
    role: 'write',
    body: specBody(TrainSpec.or(ScriptSpec)),
    idempotent: true,
    status: 201,
    reply: SweepRecord,
    async handle({ path, body, grant, requestKey }) {
      const sweep = await resolveSweep(hub, path.project, body);
      requireMayRun(grant, sweep);
      return hub.store.sweeps.create(sweep, requestKey);
    },
  }),
  route('get', `${PROJECT}/sweeps/{id}/spec`, {
    name: 'getSweepSpec',
    summary: 'Get a spec that would submit the same sweep again',
    role: 'read',
    reply: Spec,
    async handle({ path }) {
      const sweep = await hub.store.sweeps.asSubmitted(path.project, path.id);
      return specOf(hub, sweep, sweep.search);
    },
  }),
  route('get', `${PROJECT}/sweeps/{id}/trials`, {
    name: 'getSweepTrials',
    summary: "List all of a sweep's trials in brief, and say which parameters matter",
    role: 'read',
    reply: SweepTrials,
    handle: ({ path }) => hub.store.sweeps.trials(path.project, path.id),
  }),
  ...controlRoutes(hub, 'Sweep', SweepRecord, hub.store.sweeps),
  route('post', `${PROJECT}/sweeps/{id}/pause`, {
    name: 'pauseSweep',
    summary: 'Start no more trials for now; those that run go on',
    role: 'write',
    reply: SweepRecord,
    handle: ({ path }) => hub.store.sweeps.pause(path.project, path.id),
  }),
  route('post', `${PROJECT}/sweeps/{id}/resume`, {
    name: 'resumeSweep',
    summary: 'Let a paused sweep go on',
    role: 'write',
    reply: SweepRecord,
    async handle({ path, grant }) {
      requireMayRun(grant, await hub.store.sweeps.get(path.project, path.id));
      return hub.store.sweeps.resume(path.project, path.id);
    },
  }),
  route('post', `${TASK}/verdict`, {
    name: 'judgeTrial',
    summary: "Have the sweep's pruner judge the trial by the points that are stored",
    role: 'write',
    access: 'attempt',
    reply: Verdict,
    handle: ({ attempt }) => hub.store.pruning.verdict(attempt),
  }),
];
