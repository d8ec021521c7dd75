import { ModelRecord } from '#protocol';
import { BYTES, sendFile } from '../http/download.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';

export const modelRoutes = ({ store }: Hub): Route[] => [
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
