/** What a running attempt writes, with its own token. */
import { z } from 'zod';
import { CheckpointRecord, closedObject, FileRef, LogBatch, MetricBatch, NewModel } from '#protocol';
import { parseJson, ResourceSample, Sha256, Tags } from '#protocol';
import { bytesBody, jsonBody } from '../http/body.ts';
import { Once, wholeNumber } from '../http/parameters.ts';
import { route, TASK, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const CheckpointParameters = closedObject({
  sha256: Sha256,
  keep: z
    .union([z.literal('all'), wholeNumber(1)], { error: 'must be a count from 1, or "all"' })
    .meta({ description: "How many of the task's newest checkpoints stay." }),
  tags: Once.transform((text) => parseJson(text, 'tags') as Tags)
    .pipe(Tags)
    .optional()
    .meta({ description: 'As JSON.' }),
});

export const attemptRoutes = ({ store }: Hub): Route[] => [
  route('post', `${TASK}/metrics`, {
    name: 'addPoints',
    summary: 'Add a batch of metric points',
    role: 'write',
    access: 'attempt',
    body: jsonBody(MetricBatch),
    handle: ({ attempt, body }) => store.points.add(attempt, body),
  }),
  route('post', `${TASK}/logs`, {
    name: 'addLogs',
    summary: 'Add a batch of console lines',
    role: 'write',
    access: 'attempt',
    body: jsonBody(LogBatch),
    handle: ({ attempt, body }) => store.logs.add(attempt, body),
  }),
  route('post', `${TASK}/resources`, {
    name: 'addResourceSample',
    summary: "Add a sample of a worker's CPU, memory and GPU use",
    role: 'write',
    access: 'attempt',
    body: jsonBody(ResourceSample),
    handle: ({ attempt, body }) => store.resources.add(attempt, body),
  }),
  route('put', `${TASK}/checkpoints/{step}`, {
    name: 'saveCheckpoint',
    summary: 'Store a checkpoint, and drop all but the newest `keep`',
    role: 'write',
    access: 'attempt',
    query: CheckpointParameters,
    body: bytesBody,
    reply: CheckpointRecord,
    handle: ({ attempt, path, query, body }) =>
      store.checkpoints.save(attempt, { step: path.step, ...query, content: body }),
  }),
  route('put', `${TASK}/model`, {
    name: 'saveModel',
    summary: "Set the task's model, which appears when the attempt succeeds",
    role: 'write',
    access: 'attempt',
    body: jsonBody(NewModel),
    handle: ({ attempt, body }) => store.outputs.stageModel(attempt, body),
  }),
  route('post', `${TASK}/files`, {
    name: 'saveFile',
    summary: 'Add an uploaded blob as an output file, in place of any with the same name',
    role: 'write',
    access: 'attempt',
    body: jsonBody(FileRef),
    reply: FileRef,
    async handle({ attempt, body }) {
      await store.outputs.saveFile(attempt, body);
      return body;
    },
  }),
];
