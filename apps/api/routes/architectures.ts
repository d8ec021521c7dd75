import { ArchitectureRecord, NewArchitecture } from '#protocol';
import { jsonBody } from '../http/body.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';

const ARCHITECTURE = `${PROJECT}/architectures/{architecture}` as const;

export const architectureRoutes = ({ store }: Hub): Route[] => [
  ...recordRoutes('Architecture', ArchitectureRecord, store.architectures),
  route('put', ARCHITECTURE, {
    name: 'putArchitecture',
    summary: 'Store an architecture under a name, in place of any that has it',
    role: 'write',
    access: 'member',
    body: jsonBody(NewArchitecture),
    reply: ArchitectureRecord,
    handle: ({ path, body }) => store.architectures.put(path.project, path.architecture, body),
  }),
  route('delete', ARCHITECTURE, {
    name: 'deleteArchitecture',
    summary: 'Delete an architecture; models keep their copies',
    role: 'write',
    handle: ({ path }) => store.architectures.delete(path.project, path.architecture),
  }),
];
