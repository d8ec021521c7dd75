import { API_ROOT, ProjectRecord, TagChange } from '#protocol';
import { jsonBody } from '../http/body.ts';
import { ListParameters, pageOf } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

export const projectRoutes = ({ store: { projects } }: Hub): Route[] => [
  route('get', `${API_ROOT}/projects`, {
    name: 'listProjects',
    summary: 'List projects',
    query: ListParameters,
    reply: pageOf(ProjectRecord),
    handle: ({ query }) => projects.list(query),
  }),
  route('get', PROJECT, {
    name: 'getProject',
    summary: 'Get a project',
    reply: ProjectRecord,
    handle: ({ path }) => projects.get(path.project),
  }),
  route('patch', PROJECT, {
    name: 'tagProject',
    summary: "Change a project's tags, creating it if need be",
    body: jsonBody(TagChange),
    reply: ProjectRecord,
    handle: ({ path, body }) => projects.tag(path.project, body),
  }),
];
