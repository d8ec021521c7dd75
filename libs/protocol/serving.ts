/** Predictions over HTTP: the request, and its way through a runner. */
import { z } from 'zod';
import { DatasetRecord, DatasetVersion, ModelRecord } from './records.ts';
import { DatasetReference } from './spec-keys.ts';
import { closedObject, Id, Key, Label, ProjectName, QueueName } from './values.ts';
import { LIMITS } from './wire/index.ts';

export const SERVING_LIMITS = {
  /** Ids or rows of one request. */
  items: 1000,
  /** Numbers in all rows together. */
  values: 400_000,
  /** Ids times `top_k`. */
  partners: 10_000,
  /** Requests that wait for one runner. */
  waiting: 200,
  seconds: 40,
  /** Models that a runner may be told to keep loaded. */
  models: 100,
} as const;

const TOO_MANY = `must have at most ${SERVING_LIMITS.items} entries. For more, send several requests or run a predict task`;
const isFloat32 = (value: unknown): boolean =>
  typeof value === 'number' && Number.isFinite(Math.fround(value));

/** Checked by one rule, since a bad row would otherwise make an issue of each of its values. */
const Row = z
  .unknown()
  .refine((row) => Array.isArray(row) && row.every(isFloat32), 'must be a list of finite 32-bit numbers')
  .meta({ type: 'array', items: { type: 'number' } }) as unknown as z.ZodType<number[], number[]>;

const listOf = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> =>
  z.array(item).min(1).max(SERVING_LIMITS.items, TOO_MANY);

/** What a prediction may set, in a spec and in a request. */
export const predictionKeys = {
  time: z.union([Label, z.number()]).optional().meta({
    description: "When to predict, for a model of events: a number or a date, like the dataset's times.",
  }),
  top_k: z
    .int()
    .min(1)
    .max(LIMITS.topK)
    .optional()
    .meta({ description: 'How many partners to give each node.' }),
};

export const PredictRequest = closedObject({
  ids: listOf(z.union([Key, z.int()], 'must be an id, as text or a whole number')).optional(),
  rows: listOf(Row)
    .optional()
    .meta({ description: "For a table's model: the features of each row, in the order of its columns." }),
  dataset: DatasetReference.optional().meta({
    description: 'Where `ids` are found. By default, the version that the model trained on.',
  }),
  ...predictionKeys,
  queue: QueueName.optional().meta({ description: 'Only a runner of this queue may answer.' }),
})
  .refine(({ ids, rows }) => !ids !== !rows, 'Give either ids or rows')
  .refine(
    ({ rows, dataset }) => !rows || dataset === undefined,
    'rows bring their own features. Leave dataset out',
  )
  .refine(
    ({ rows = [] }) => rows.reduce((sum, row) => sum + (row?.length ?? 0), 0) <= SERVING_LIMITS.values,
    `rows may hold ${SERVING_LIMITS.values} numbers together. Send several requests`,
  )
  .refine(
    ({ ids = [], top_k = 1 }) => ids.length * top_k <= SERVING_LIMITS.partners,
    `The number of ids times top_k may be at most ${SERVING_LIMITS.partners}. Send several requests`,
  )
  .meta({ id: 'PredictRequest' });
export type PredictRequest = z.infer<typeof PredictRequest>;

const Subject = z.object({ id: z.string(), time: z.string().optional() });

export const Prediction = z.union([
  Subject.extend({ partner: z.string().optional(), label: z.string(), confidence: z.number() }),
  Subject.extend({ rank: z.int(), partner: z.string(), score: z.number() }),
  Subject.extend({ value: z.number() }),
]);
export type Prediction = z.infer<typeof Prediction>;

export const PredictReply = z
  .object({
    modelId: Id,
    dataset: DatasetVersion.nullable(),
    runner: z.string().meta({ description: 'The name of the runner that answered.' }),
    warm: z.boolean().meta({ description: 'Whether it had the model loaded already.' }),
    predictions: z.array(Prediction),
  })
  .meta({ id: 'PredictReply' });
export type PredictReply = z.infer<typeof PredictReply>;

/** A runner's offer to answer requests. It lapses unless it is made again. */
export const ServingOffer = closedObject({
  name: Label,
  project: ProjectName.optional(),
  queues: z.array(QueueName).max(100),
  loaded: z
    .array(Label)
    .max(SERVING_LIMITS.models)
    .meta({ description: 'The `key` of each model that it has loaded.' }),
  working: z.array(Id).max(10_000).meta({ description: 'The jobs that it has taken and not answered.' }),
});
export type ServingOffer = z.infer<typeof ServingOffer>;

export const PredictionJob = z.object({
  id: Id,
  key: z.string().meta({ description: 'Names the model together with the dataset.' }),
  secondsLeft: z.number(),
  model: z.object({
    project: ProjectName,
    architecture: ModelRecord.shape.architecture,
    weights: ModelRecord.shape.weights.unwrap(),
  }),
  dataset: DatasetRecord.pick({ files: true }).nullable(),
  query: z.object({
    ids: z.array(z.string()).optional(),
    rows: z.array(z.array(z.number())).optional(),
    time: z.string().optional(),
    topK: z.int().optional(),
  }),
});
export type PredictionJob = z.infer<typeof PredictionJob>;

export const PredictionJobs = z.object({ jobs: z.array(PredictionJob) });

export const PredictionAnswer = z.union([
  closedObject({ predictions: z.array(Prediction), warm: z.boolean() }),
  closedObject({ code: z.enum(['invalid-request', 'too-slow', 'internal']), message: z.string() }),
]);
export type PredictionAnswer = z.infer<typeof PredictionAnswer>;
