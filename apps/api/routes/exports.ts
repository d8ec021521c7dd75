import { pipeline } from 'node:stream/promises';
import { ModelExport, type ModelRecord } from '#protocol';
import { BYTES } from '../http/download.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import { describeExport, exportWeights } from '../models/export.ts';
import type { Hub } from './hub.ts';

export function exportRoutes({ store }: Hub): Route[] {
  const modelAt = async ({ project, id }: { project: string; id: string }): Promise<ModelRecord> =>
    store.models.get(project, await store.ranking.aliases.resolve(project, id));
  return [
    route('get', `${PROJECT}/models/{id}/export`, {
      name: 'describeExport',
      summary: "Get the Python module that loads a model's exported weights",
      role: 'read',
      access: 'member',
      reply: ModelExport,
      handle: async ({ path }) => describeExport(await modelAt(path)),
    }),
    route('get', `${PROJECT}/models/{id}/export/weights`, {
      name: 'exportWeights',
      summary: "Download a model's weights under PyG's or PyTorch's names",
      role: 'read',
      access: 'member',
      streams: BYTES,
      async handle({ path, response }) {
        const { size, chunks } = await exportWeights(store, await modelAt(path));
        response.attachment('model.safetensors').type(BYTES.mediaType).set('content-length', String(size));
        await pipeline(chunks, response);
      },
    }),
  ];
}
