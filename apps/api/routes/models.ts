import { ModelRecord, RunyardError, SavedModel } from '#protocol';
import type { Store } from '#store';
import { beyondAttempt } from '../http/access.ts';
import { jsonBody } from '../http/body.ts';
import { BYTES, fileNamed, sendFile } from '../http/download.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';

/** The store's models, by id or by `@alias`. */
function withAliases(store: Store): Pick<Store['models'], 'list' | 'get' | 'tag' | 'delete'> {
  const idOf = (project: string, reference: string): Promise<string> =>
    store.ranking.aliases.resolve(project, reference);
  return {
    list: (project, query) => store.models.list(project, query),
    get: async (project, id) => store.models.get(project, await idOf(project, id)),
    tag: async (project, id, change) => store.models.tag(project, await idOf(project, id), change),
    delete: async (project, id) => store.models.delete(project, await idOf(project, id)),
  };
}

export const modelRoutes = ({ store }: Hub, models = withAliases(store)): Route[] => [
  ...recordRoutes('Model', ModelRecord, models),
  route('post', `${PROJECT}/models`, {
    name: 'createModel',
    summary: 'Store a model, from uploaded blobs',
    role: 'write',
    access: 'member',
    body: jsonBody(SavedModel),
    idempotent: true,
    status: 201,
    reply: ModelRecord,
    async handle({ path: { project }, body: { taskId, architecture, ...rest }, attempt, requestKey }) {
      if (attempt && taskId && taskId !== attempt.taskId) throw beyondAttempt(attempt);
      const madeBy = attempt ?? (taskId ? await store.tracking.writerOf(project, taskId) : undefined);
      const shape =
        typeof architecture === 'string'
          ? {
              architectureName: architecture,
              architecture: (await store.architectures.get(project, architecture)).definition,
            }
          : { architecture };
      return store.models.create(project, { ...rest, ...shape }, { madeBy, requestKey });
    },
  }),
  route('delete', `${PROJECT}/models/{id}`, {
    name: 'deleteModel',
    summary: 'Delete a model',
    role: 'write',
    handle: ({ path }) => models.delete(path.project, path.id),
  }),
  route('get', `${PROJECT}/models/{id}/weights`, {
    name: 'downloadWeights',
    summary: "Download a model's weights",
    role: 'read',
    access: 'member',
    streams: BYTES,
    async handle({ path: { project, id }, response }) {
      const { weights } = await models.get(project, id);
      if (!weights) throw new RunyardError('not-found', `Model ${id} has no weights. Download its files.`);
      await sendFile(store, project, { name: `${id}.safetensors`, ...weights }, response);
    },
  }),
  route('get', `${PROJECT}/models/{id}/files/{file}`, {
    name: 'downloadModelFile',
    summary: "Download one of a model's files",
    role: 'read',
    access: 'member',
    streams: BYTES,
    async handle({ path: { project, id, file }, response }) {
      const { files } = await models.get(project, id);
      await sendFile(store, project, fileNamed(files, file), response);
    },
  }),
];
