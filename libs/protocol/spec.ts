import { z } from 'zod';
import { parseWith } from './parse.ts';
import {
  closedObject,
  dictionary,
  Goal,
  Id,
  JsonObject,
  JsonValue,
  Key,
  Label,
  ProjectName,
  QueueName,
  Tags,
} from './values.ts';
import { isPlainObject, LIMITS } from './wire/index.ts';

/** Either `values`, or `min` and `max`. Which combinations make sense is the search's business. */
export const Dimension = closedObject({
  values: z.array(JsonValue).max(LIMITS.trials).optional(),
  min: z.number().optional(),
  max: z.number().optional(),
  log: z.boolean().optional(),
});
export type Dimension = z.infer<typeof Dimension>;

export const Search = closedObject({
  algorithm: Label,
  trials: z.int().min(1).max(LIMITS.trials).optional(),
  seed: z.int().min(0).optional(),
  space: dictionary(Dimension, LIMITS.params),
});
export type Search = z.infer<typeof Search>;

const DatasetReference = Label.meta({ description: '`name` for the newest version, or `name@version`.' });

/** The first model in the order of `sort`, or else the best by `metric`. */
export const ModelQuery = closedObject({
  where: JsonObject.optional(),
  sort: z.union([z.string(), z.array(z.string()).min(1)]).optional(),
  metric: Key.optional(),
  goal: Goal.optional(),
}).refine(
  ({ sort, metric, goal }) => sort === undefined || (metric === undefined && goal === undefined),
  'sort and metric both say which model comes first. Keep either sort, or metric with its goal',
);
export type ModelQuery = z.infer<typeof ModelQuery>;

const commonKeys = {
  project: ProjectName.optional(),
  name: Label.optional(),
  queue: QueueName.optional(),
  priority: z.int().min(-LIMITS.priority).max(LIMITS.priority).optional(),
  max_attempts: z.int().min(1).max(100).optional(),
  tags: Tags.optional(),
};

export const TrainSpec = closedObject({
  ...commonKeys,
  kind: z.literal('train', 'must be "train" or "predict"').optional(),
  recipe: Label,
  dataset: DatasetReference,
  from_model: z
    .union([Id, ModelQuery], "must be a model's id, or a query such as { metric: val_ap }")
    .optional()
    .meta({ description: 'The stored model to start from, for a recipe that needs one: an id or a query.' }),
  params: JsonObject.optional(),
  search: Search.optional(),
  objective: closedObject({ metric: Key, goal: Goal.optional() }).optional(),
}).meta({ id: 'TrainSpec' });
export type TrainSpec = z.infer<typeof TrainSpec>;

export const PredictSpec = closedObject({
  ...commonKeys,
  kind: z.literal('predict'),
  model: Id,
  dataset: DatasetReference.optional(),
  ids: z.array(Key).min(1).max(LIMITS.predictIds).optional(),
  time: z.union([Label, z.number()]).optional().meta({
    description: "When to predict, for a model of events: a number or a date, like the dataset's times.",
  }),
  top_k: z
    .int()
    .min(1)
    .max(LIMITS.topK)
    .optional()
    .meta({ description: 'How many partners to give each node.' }),
}).meta({ id: 'PredictSpec' });
export type PredictSpec = z.infer<typeof PredictSpec>;

export const Spec = z.union([TrainSpec, PredictSpec]);
export type Spec = z.infer<typeof Spec>;

/** Checks a spec's shape. Its recipe, parameters and dataset are checked when it is submitted. */
export function parseSpec(value: unknown): Spec {
  // Chosen by hand: a union's error would list the faults under every kind.
  if (isPlainObject(value) && value.kind === 'predict') return parseWith(PredictSpec, value, 'invalid-spec');
  if (isPlainObject(value) && isPlainObject(value.from_model)) {
    parseWith(ModelQuery, value.from_model, 'invalid-spec', ['from_model']);
  }
  return parseWith(TrainSpec, value, 'invalid-spec');
}
