/** What the API answers with. A field that does not apply is null, never absent. */
import { z } from 'zod';
import { Script } from './script.ts';
import {
  BlobRef,
  closedObject,
  DatasetName,
  dictionary,
  fileList,
  FileRef,
  Id,
  JsonObject,
  Label,
  Metrics,
  MetricValue,
  Objective,
  ProjectName,
  Status,
  Step,
  Tags,
  Timestamp,
} from './values.ts';
import { LIMITS } from './wire/index.ts';

const stamped = { tags: Tags, createdAt: Timestamp };
export const owned = { id: Id, project: ProjectName, name: z.string(), ...stamped };

export const ProjectRecord = z.object({ name: ProjectName, ...stamped }).meta({ id: 'Project' });
export type ProjectRecord = z.infer<typeof ProjectRecord>;

/** Sets the given tags, and removes those named in `remove`. */
export const TagChange = closedObject({
  tags: Tags.optional(),
  remove: z.array(z.string()).max(LIMITS.tags).optional(),
});
export type TagChange = z.infer<typeof TagChange>;

export const NewDataset = closedObject({
  name: DatasetName,
  kind: Label,
  summary: JsonObject,
  files: fileList(LIMITS.datasetFiles).min(1),
  tags: Tags.optional(),
});
export type NewDataset = z.infer<typeof NewDataset>;

export const DatasetRecord = z
  .object({ ...owned, version: z.int(), kind: z.string(), summary: JsonObject, files: z.array(FileRef) })
  .meta({ id: 'Dataset' });
export type DatasetRecord = z.infer<typeof DatasetRecord>;

export const DatasetVersion = z.object({ name: DatasetName, version: z.int() });
export type DatasetVersion = z.infer<typeof DatasetVersion>;

/** Versions of the software that made a model. */
export const Versions = dictionary(Label, LIMITS.tags);

export const ModelRecord = z
  .object({
    ...owned,
    taskId: Id.nullable(),
    provisional: z
      .boolean()
      .meta({ description: 'Saved by an attempt that has not succeeded. It is not ranked.' }),
    sweepId: Id.nullable(),
    inputModelId: Id.nullable().meta({ description: 'The model that its training started from.' }),
    recipe: z.string().nullable(),
    dataset: DatasetVersion.nullable(),
    params: JsonObject,
    seed: z.int().nullable(),
    device: z.string().nullable(),
    versions: Versions,
    objective: Objective.nullable(),
    architecture: JsonObject,
    architectureName: z.string().nullable().meta({ description: 'The stored architecture that it has.' }),
    weights: BlobRef.nullable().meta({ description: 'A safetensors file.' }),
    files: z.array(FileRef),
    metrics: Metrics,
    baseline: z
      .string()
      .nullable()
      .meta({ description: 'The method whose scores are among the metrics, as `test_BASELINE_ap`.' }),
    step: Step,
  })
  .meta({ id: 'Model' });
export type ModelRecord = z.infer<typeof ModelRecord>;

/** `last` is the value at the highest step. `min` and `max` are NaN only if every value is. */
export const MetricSummary = z.object({
  last: MetricValue,
  lastStep: Step,
  min: MetricValue,
  minStep: Step,
  max: MetricValue,
  maxStep: Step,
});
export type MetricSummary = z.infer<typeof MetricSummary>;

export const Worker = z.object({
  runnerId: z.string(),
  runnerName: z.string(),
  device: z.string(),
  outcome: z
    .enum(['succeeded', 'failed', 'released', 'halted', 'lost', 'cancelled', 'pruned'])
    .nullable()
    .meta({ description: '`halted` is stopped because another worker had ended.' }),
});
export type Worker = z.infer<typeof Worker>;

export const Attempt = z.object({
  number: z.int(),
  ...Worker.shape,
  workers: z.array(Worker).meta({ description: 'By rank. Empty for a task with one worker.' }),
  startedAt: Timestamp,
  finishedAt: Timestamp.nullable(),
  reason: z.string().nullable(),
  resumedFromStep: Step.nullable(),
});
export type Attempt = z.infer<typeof Attempt>;

export const TaskRecord = z
  .object({
    ...owned,
    kind: z.enum(['train', 'validate', 'test', 'predict', 'embed', 'partition', 'script', 'tracked']),
    status: Status,
    reason: z
      .string()
      .nullable()
      .meta({ description: 'Why the task failed or was cancelled, or why its workers cannot start.' }),
    recipe: z.string().nullable(),
    script: Script.nullable(),
    dataset: DatasetVersion.nullable(),
    params: JsonObject,
    addedParams: z
      .array(z.string())
      .meta({ description: 'Those that the program reported itself. A rerun is not given them.' }),
    objective: Objective.nullable(),
    queue: z.string(),
    priority: z.int(),
    maxAttempts: z.int(),
    workers: z.int().meta({ description: 'How many slots run it together.' }),
    sweepId: Id.nullable(),
    trial: z.int().nullable().meta({ description: 'Its place in the sweep, from 1.' }),
    inputModelId: Id.nullable().meta({
      description: 'The model that the task predicts with, or starts from.',
    }),
    modelId: Id.nullable().meta({ description: 'The model that the task made.' }),
    metrics: Metrics.meta({ description: "The model's metrics once there is one; else the last values." }),
    results: JsonObject,
    missingResults: z
      .array(z.string())
      .meta({ description: 'Those that the spec named, and the script did not give.' }),
    summaries: dictionary(MetricSummary, LIMITS.metricKeys),
    files: z.array(FileRef),
    attempts: z.array(Attempt),
    startedAt: Timestamp.nullable(),
    finishedAt: Timestamp.nullable(),
  })
  .meta({ id: 'Task' });
export type TaskRecord = z.infer<typeof TaskRecord>;

export const CheckpointRecord = z
  .object({ taskId: Id, step: Step, attempt: z.int(), ...BlobRef.shape, ...stamped })
  .meta({ id: 'Checkpoint' });
export type CheckpointRecord = z.infer<typeof CheckpointRecord>;

export const MetricPoint = z
  .object({ key: z.string(), step: Step, value: MetricValue, attempt: z.int(), ...stamped })
  .meta({ id: 'MetricPoint' });
export type MetricPoint = z.infer<typeof MetricPoint>;

export const LogStream = z.enum(['stdout', 'stderr', 'system']);
export type LogStream = z.infer<typeof LogStream>;

export const LogLine = z
  .object({
    line: z.int().meta({ description: 'Counts from 1, across attempts, without gaps.' }),
    stream: LogStream,
    text: z.string(),
    attempt: z.int(),
    ...stamped,
  })
  .meta({ id: 'LogLine' });
export type LogLine = z.infer<typeof LogLine>;

export const RecipeRecord = z
  .object({
    name: z.string(),
    description: z.string(),
    defaultModel: z.string(),
    models: z.record(
      z.string(),
      z.object({ description: z.string(), params: JsonObject.meta({ description: 'A JSON Schema.' }) }),
    ),
    metrics: z.array(z.string()),
    objective: Objective,
    startsFrom: z.string().nullable().meta({ description: 'The recipe whose model `from_model` must name.' }),
    baseline: z.string().nullable().meta({ description: 'A method that is scored beside every model.' }),
  })
  .meta({ id: 'Recipe' });
export type RecipeRecord = z.infer<typeof RecipeRecord>;

export const Problem = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string(), code: z.string() })
  .meta({ id: 'Problem' });
export type Problem = z.infer<typeof Problem>;
