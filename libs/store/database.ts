import { MongoBulkWriteError, MongoServerError, ObjectId, type Collection, type Db } from 'mongodb';
import type {
  BlobDoc,
  CheckpointDoc,
  DatasetDoc,
  LogBucketDoc,
  ModelDoc,
  PointBucketDoc,
  ProjectDoc,
  RunnerDoc,
  TaskDoc,
  TokenDoc,
  VersionCounterDoc,
} from './documents.ts';
import type { ResourceDoc } from './resource-document.ts';
import type { SweepDoc } from './sweep-document.ts';
import type { AliasDoc } from './ranking/alias-document.ts';
import type { LogRecordDoc } from './log-record-document.ts';
import type { ArchitectureDoc } from './architecture-document.ts';
import type { ModelVersionDoc, RegisteredModelDoc } from './mlflow/documents.ts';
import type { DeletionDoc } from './deletion-document.ts';
import type { PredictionJobDoc, ServerDoc } from './serving-documents.ts';

const BLOB_BUCKET = 'content';

export interface Collections {
  projects: Collection<ProjectDoc>;
  datasets: Collection<DatasetDoc>;
  versionCounters: Collection<VersionCounterDoc>;
  models: Collection<ModelDoc>;
  tasks: Collection<TaskDoc>;
  sweeps: Collection<SweepDoc>;
  checkpoints: Collection<CheckpointDoc>;
  points: Collection<PointBucketDoc>;
  logs: Collection<LogBucketDoc>;
  resources: Collection<ResourceDoc>;
  runners: Collection<RunnerDoc>;
  blobs: Collection<BlobDoc>;
  deletions: Collection<DeletionDoc>;
  aliases: Collection<AliasDoc>;
  logRecords: Collection<LogRecordDoc>;
  architectures: Collection<ArchitectureDoc>;
  registeredModels: Collection<RegisteredModelDoc>;
  modelVersions: Collection<ModelVersionDoc>;
  servers: Collection<ServerDoc>;
  predictionJobs: Collection<PredictionJobDoc>;
  tokens: Collection<TokenDoc>;
  files: Collection;
  chunks: Collection;
}

export function collectionsOf(db: Db): Collections {
  return {
    projects: db.collection('projects'),
    datasets: db.collection('datasets'),
    versionCounters: db.collection('versionCounters'),
    models: db.collection('models'),
    tasks: db.collection('tasks'),
    sweeps: db.collection('sweeps'),
    checkpoints: db.collection('checkpoints'),
    points: db.collection('points'),
    logs: db.collection('logs'),
    resources: db.collection('resources'),
    runners: db.collection('runners'),
    blobs: db.collection('blobs'),
    deletions: db.collection('deletions'),
    aliases: db.collection('aliases'),
    logRecords: db.collection('logRecords'),
    architectures: db.collection('architectures'),
    registeredModels: db.collection('registeredModels'),
    modelVersions: db.collection('modelVersions'),
    servers: db.collection('servers'),
    predictionJobs: db.collection('predictionJobs'),
    tokens: db.collection('tokens'),
    files: db.collection(`${BLOB_BUCKET}.files`),
    chunks: db.collection(`${BLOB_BUCKET}.chunks`),
  };
}

export function newId(): string {
  return new ObjectId().toHexString();
}

const DUPLICATE_KEY = 11000;

export function isDuplicateKey(error: unknown): boolean {
  if (error instanceof MongoBulkWriteError) {
    const failures = [error.writeErrors].flat();
    return failures.length > 0 && failures.every(({ code }) => code === DUPLICATE_KEY);
  }
  return error instanceof MongoServerError && error.code === DUPLICATE_KEY;
}

/** Whether the write happened; false if a unique index refused it. */
export async function unlessDuplicate(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return true;
  } catch (error) {
    if (isDuplicateKey(error)) return false;
    throw error;
  }
}
