import type { IndexDescription } from 'mongodb';
import type { Collections } from './database.ts';
import { MODEL_RANKING_INDEXES, TASK_RANKING_INDEXES } from './ranking/indexes.ts';

const FORGET_RUNNER_SECONDS = 24 * 3600;

/** Walks one metric's values in order, within a project. */
export function rankingIndex(list: string, property: string, direction: 1 | -1): Record<string, 1 | -1> {
  return { project: 1, [`${list}.key`]: 1, [`${list}.${property}`]: direction };
}

function whereSet(field: string, key: IndexDescription['key'], unique = false): IndexDescription {
  return { key, unique, partialFilterExpression: { [field]: { $exists: true } } };
}

const byAge: IndexDescription = { key: { project: 1, createdAt: 1, _id: 1 } };
const byRequest = whereSet('requestKey', { project: 1, requestKey: 1 }, true);
const byMetric = ([1, -1] as const).map((direction) => ({
  key: rankingIndex('metrics', 'value', direction),
}));
const byBlob = (field: string): IndexDescription => whereSet(field, { [field]: 1 });

const INDEXES: Partial<Record<keyof Collections, IndexDescription[]>> = {
  projects: [whereSet('mlflow.name', { 'mlflow.name': 1 }, true)],
  datasets: [
    byAge,
    byRequest,
    byBlob('files.sha256'),
    { key: { project: 1, name: 1, version: 1 }, unique: true },
  ],
  models: [
    ...MODEL_RANKING_INDEXES,
    byAge,
    byRequest,
    ...byMetric,
    byBlob('weights.sha256'),
    byBlob('files.sha256'),
    { key: { taskId: 1 } },
    { key: { sweepId: 1 } },
  ],
  tasks: [
    ...TASK_RANKING_INDEXES,
    byAge,
    byRequest,
    ...byMetric,
    { key: rankingIndex('summaries', 'min', 1) },
    { key: rankingIndex('summaries', 'max', -1) },
    { key: { status: 1, queue: 1, priority: -1, createdAt: 1, _id: 1 } },
    { key: { sweepId: 1, status: 1 } },
    { key: { project: 1, status: 1 } },
    whereSet('attempts.tokenHash', { 'attempts.tokenHash': 1 }, true),
    whereSet('attempts.workers.tokenHash', { 'attempts.workers.tokenHash': 1 }),
    whereSet('seats.tokenHash', { 'seats.tokenHash': 1 }, true),
    {
      key: { status: 1, priority: -1, createdAt: 1, _id: 1 },
      partialFilterExpression: { workers: { $gt: 1 } },
    },
    byBlob('files.sha256'),
    byBlob('stagedModel.weights.sha256'),
    byBlob('stagedModel.files.sha256'),
    byBlob('script.snapshot.sha256'),
  ],
  sweeps: [
    byAge,
    byRequest,
    { key: { project: 1, open: 1 } },
    whereSet('watched', { createdAt: 1 }),
    byBlob('script.snapshot.sha256'),
  ],
  checkpoints: [{ key: { taskId: 1, step: 1 }, unique: true }, byBlob('sha256')],
  points: [{ key: { taskId: 1, key: 1, firstStep: 1 }, unique: true }],
  logs: [
    { key: { taskId: 1, firstLine: 1 }, unique: true },
    { key: { taskId: 1, attempt: 1, batchId: 1 }, unique: true },
  ],
  resources: [{ key: { taskId: 1, rank: 1 }, unique: true }],
  runners: [{ key: { lastSeenAt: 1 }, expireAfterSeconds: FORGET_RUNNER_SECONDS }],
  blobs: [whereSet('sha256', { sha256: 1 }, true), { key: { checkAt: 1 } }],
  aliases: [{ key: { project: 1, scope: 1, name: 1 }, unique: true }, { key: { modelId: 1 } }],
  logRecords: [byAge, { key: { project: 1, batchId: 1, position: 1 }, unique: true }, { key: { taskId: 1 } }],
  architectures: [byAge, { key: { project: 1, name: 1 }, unique: true }],
  registeredModels: [{ key: { name: 1 }, unique: true }],
  modelVersions: [{ key: { registeredId: 1, version: 1 }, unique: true }, { key: { modelId: 1 } }],
  servers: [{ key: { offeredAt: 1 }, expireAfterSeconds: 60 }],
  predictionJobs: [{ key: { runnerId: 1 } }, { key: { createdAt: 1 }, expireAfterSeconds: 60 }],
  tokens: [{ key: { hash: 1 }, unique: true }, whereSet('inForce', { name: 1 }, true)],
  files: [{ key: { filename: 1, uploadDate: 1 } }],
  chunks: [{ key: { files_id: 1, n: 1 }, unique: true }],
};

export async function createIndexes(collections: Collections): Promise<void> {
  await Promise.all(
    Object.entries(INDEXES).map(([name, indexes]) =>
      collections[name as keyof Collections].createIndexes(indexes),
    ),
  );
}
