import { DatasetRecord, NewDataset } from '#protocol';
import { beyondAttempt } from '../http/access.ts';
import { jsonBody } from '../http/body.ts';
import { BYTES, fileNamed, sendFile } from '../http/download.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';
import { recordRoutes } from './records.ts';

const MAKE_DATASETS = new Set(['script', 'predict', 'embed', 'partition']);

export const datasetRoutes = ({ store }: Hub): Route[] => [
  ...recordRoutes('Dataset', DatasetRecord, store.datasets),
  route('post', `${PROJECT}/datasets`, {
    name: 'createDataset',
    summary: "Store a dataset's next version, from uploaded blobs",
    role: 'write',
    access: 'shared',
    body: jsonBody(NewDataset),
    idempotent: true,
    status: 201,
    reply: DatasetRecord,
    handle({ path, body, requestKey, attempt }) {
      if (attempt && !MAKE_DATASETS.has(attempt.kind)) throw beyondAttempt(attempt);
      return store.datasets.create(path.project, body, requestKey);
    },
  }),
  route('delete', `${PROJECT}/datasets/{dataset}`, {
    name: 'deleteDataset',
    summary: 'Delete one version of a dataset',
    role: 'write',
    handle: ({ path }) => store.datasets.delete(path.project, path.dataset),
  }),
  route('get', `${PROJECT}/datasets/{dataset}/files/{file}`, {
    name: 'downloadDatasetFile',
    summary: "Download one of a dataset's files",
    role: 'read',
    access: 'member',
    streams: BYTES,
    async handle({ path: { project, dataset, file }, response }) {
      const { files } = await store.datasets.get(project, dataset);
      await sendFile(store, project, fileNamed(files, file), response);
    },
  }),
];
