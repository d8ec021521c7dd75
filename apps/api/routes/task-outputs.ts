/** Reading what a task wrote. */
import { CheckpointRecord, closedObject, Key, LIMITS, LogLine, MetricPoint } from '#protocol';
import { BYTES, fileNamed, sendFile } from '../http/download.ts';
import { ListParameters, pageOf, paging, wholeNumber } from '../http/parameters.ts';
import { route, TASK, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

export const taskOutputRoutes = ({ store }: Hub): Route[] => [
  route('get', `${TASK}/metrics`, {
    name: 'listPoints',
    summary: "List a task's metric points, by key and then by step",
    role: 'read',
    access: 'member',
    query: closedObject({ key: Key.optional(), ...paging(LIMITS.seriesPageSize) }),
    reply: pageOf(MetricPoint),
    handle: async ({ path, query }) =>
      store.points.list(await store.tasks.document(path.project, path.id), query),
  }),
  route('get', `${TASK}/logs`, {
    name: 'listLogs',
    summary: "List a task's console lines",
    role: 'read',
    access: 'member',
    query: closedObject({
      after: wholeNumber(0).optional().meta({ description: 'Start after this line number.' }),
      tail: wholeNumber(0).optional().meta({ description: 'Start this many lines before the end.' }),
      ...paging(LIMITS.seriesPageSize),
    }),
    reply: pageOf(LogLine),
    handle: async ({ path, query }) =>
      store.logs.list((await store.tasks.document(path.project, path.id))._id, query),
  }),
  route('get', `${TASK}/checkpoints`, {
    name: 'listCheckpoints',
    summary: "List a task's checkpoints, by default the newest first",
    role: 'read',
    access: 'member',
    query: ListParameters,
    reply: pageOf(CheckpointRecord),
    handle: async ({ path, query }) =>
      store.checkpoints.list(await store.tasks.document(path.project, path.id), query),
  }),
  route('get', `${TASK}/checkpoints/{step}`, {
    name: 'downloadCheckpoint',
    summary: 'Download a checkpoint',
    role: 'read',
    access: 'member',
    streams: BYTES,
    async handle({ path: { project, id, step }, response }) {
      const { sha256 } = await store.checkpoints.get(await store.tasks.document(project, id), step);
      await sendFile(store, project, { name: `${id}-${step}.safetensors`, sha256 }, response);
    },
  }),
  route('get', `${TASK}/files/{file}`, {
    name: 'downloadTaskFile',
    summary: "Download one of a task's output files",
    role: 'read',
    access: 'member',
    streams: BYTES,
    async handle({ path: { project, id, file }, response }) {
      const { files } = await store.tasks.document(project, id);
      await sendFile(store, project, fileNamed(files, file), response);
    },
  }),
];
