/** From stored documents to what the API shows. */
import type { CheckpointRecord, DatasetRecord, ModelRecord, Tags, TaskRecord } from '#protocol';
import type { CheckpointDoc, DatasetDoc, ModelDoc, Stamped, TaskDoc } from './documents.ts';
import { fromEntries } from './entries.ts';

export function stampOf({ tags, createdAt }: Omit<Stamped, '_id'>): { tags: Tags; createdAt: string } {
  return { tags: fromEntries(tags), createdAt: createdAt.toISOString() };
}

export function toDatasetRecord(doc: DatasetDoc): DatasetRecord {
  const { _id: id, project, name, version, kind, files } = doc;
  return { id, project, name, version, kind, summary: fromEntries(doc.summary), files, ...stampOf(doc) };
}

export function toModelRecord(doc: ModelDoc): ModelRecord {
  return {
    id: doc._id,
    project: doc.project,
    name: doc.name,
    params: fromEntries(doc.params),
    metrics: fromEntries(doc.metrics),
    baseline: doc.baseline,
    step: doc.step,
    objective: doc.objective,
    taskId: doc.taskId,
    provisional: doc.provisional,
    sweepId: doc.sweepId,
    inputModelId: doc.inputModelId,
    recipe: doc.recipe,
    dataset: doc.dataset,
    seed: doc.seed,
    device: doc.device,
    versions: fromEntries(doc.versions),
    architecture: JSON.parse(doc.architectureJson),
    architectureName: doc.architectureName,
    weights: doc.weights,
    files: doc.files,
    ...stampOf(doc),
  };
}

export function toTaskRecord(doc: TaskDoc): TaskRecord {
  return {
    id: doc._id,
    project: doc.project,
    name: doc.name,
    kind: doc.kind,
    status: doc.status,
    reason: doc.reason,
    recipe: doc.recipe,
    script: doc.script,
    dataset: doc.dataset,
    params: fromEntries(doc.params),
    addedParams: doc.addedParams,
    objective: doc.objective,
    queue: doc.queue,
    priority: doc.priority,
    maxAttempts: doc.maxAttempts,
    workers: doc.workers,
    sweepId: doc.sweepId,
    trial: doc.trial,
    inputModelId: doc.inputModelId,
    modelId: doc.modelId,
    metrics: fromEntries(doc.metrics),
    results: fromEntries(doc.results),
    missingResults: doc.missingResults,
    summaries: Object.fromEntries(doc.summaries.map(({ key, ...summary }) => [key, summary])),
    files: doc.files,
    attempts: doc.attempts.map(({ tokenHash: _secret, prepared: _internal, ...attempt }, index) => ({
      number: index + 1,
      ...attempt,
      workers: (attempt.workers ?? []).map(({ runnerId, runnerName, device, outcome }) => ({
        runnerId,
        runnerName,
        device,
        outcome: outcome ?? attempt.outcome,
      })),
      startedAt: attempt.startedAt.toISOString(),
      finishedAt: attempt.finishedAt?.toISOString() ?? null,
    })),
    ...stampOf(doc),
    startedAt: doc.startedAt?.toISOString() ?? null,
    finishedAt: doc.finishedAt?.toISOString() ?? null,
  };
}

export function toCheckpointRecord(doc: Omit<CheckpointDoc, '_id'>): CheckpointRecord {
  const { taskId, step, attempt, sha256, size } = doc;
  return { taskId, step, attempt, sha256, size, ...stampOf(doc) };
}
