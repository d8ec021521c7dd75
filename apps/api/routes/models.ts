import { closedObject, Goal, Key, ModelRecord } from '#protocol';
import { BYTES, sendFile } from '../http/download.ts';
import { WhereText } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';

export const modelRoutes = ({ store }: Hub): Route[] => [
  // Before `models/{id}`, which would take "best" for an id.
  route('get', `${PROJECT}/models/best`, {
    name: 'getBestModel',
    summary: 'Get the best model, by default on the validation metric',
    query: closedObject({ metric: Key.optional(), goal: Goal.optional(), where: WhereText }),
    reply: ModelRecord,
    handle: ({ path, query }) => store.models.best(path.project, query),
  }),
  ...recordRoutes('Model', ModelRecord, store.models),
  route('delete', `${PROJECT}/models/{id}`, {
    name: 'deleteModel',
    summary: 'Delete a model',
    handle: ({ path }) => store.models.delete(path.project, path.id),
  }),
  route('get', `${PROJECT}/models/{id}/weights`, {
    name: 'downloadWeights',
    summary: "Download a model's weights",
    streams: BYTES,
    async handle({ path: { project, id }, response }) {
      const { weights } = await store.models.get(project, id);
      await sendFile(store, project, { name: `${id}.safetensors`, ...weights }, response);
    },
  }),
];
