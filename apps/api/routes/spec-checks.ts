import { Spec, SpecCheck } from '#protocol';
import { unparsedSpecBody } from '../http/body.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import { checkSpec } from '../specs/check.ts';
import type { Hub } from './hub.ts';

export const specCheckRoutes = (hub: Hub): Route[] => [
  route('post', `${PROJECT}/spec-checks`, {
    name: 'checkSpec',
    summary: 'Check the spec of a task or a sweep as submitting it would, and store nothing',
    role: 'read',
    body: unparsedSpecBody(Spec),
    reply: SpecCheck,
    handle: ({ path, body }) => checkSpec(hub, path.project, body),
  }),
];
