import { z } from 'zod';
import { API_ROOT, ProjectName, ProjectRecord, TagChange } from '#protocol';
import { jsonBody } from '../http/body.ts';
import { ListParameters, pageOf } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

export const projectRoutes = ({ store: { projects, mlflow } }: Hub): Route[] => [
  route('get', `${API_ROOT}/projects`, {
    name: 'listProjects',
    summary: 'List projects',
    role: 'read',
    query: ListParameters,
    reply: pageOf(ProjectRecord),
    handle: ({ query, grant }) => projects.list(query, grant.projects),
  }),
  route('get', PROJECT, {
    name: 'getProject',
    summary: 'Get a project',
    role: 'read',
    reply: ProjectRecord,
    handle: ({ path }) => projects.get(path.project),
  }),
  route('get', `${API_ROOT}/experiments/{id}`, {
    name: 'getProjectOfExperiment',
    summary: "Find the project that has this experiment id in MLflow's protocol",
    role: 'read',
    reply: z.object({ project: ProjectName }),
    handle: async ({ path, grant }) => ({
      project: (await mlflow.experiments.get(path.id, grant.projects))._id,
    }),
  }),
  route('patch', PROJECT, {
    name: 'tagProject',
    summary: "Change a project's tags, creating it if need be",
    role: 'write',
    body: jsonBody(TagChange),
    reply: ProjectRecord,
    handle: ({ path, body }) => projects.tag(path.project, body),
  }),
];
