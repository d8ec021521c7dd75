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
}).meta({ id: 'PredictSpec' });
export type PredictSpec = z.infer<typeof PredictSpec>;

export const Spec = z.union([TrainSpec, PredictSpec]);
export type Spec = z.infer<typeof Spec>;

/** Checks a spec's shape. Its recipe, parameters and dataset are checked when it is submitted. */
export function parseSpec(value: unknown): Spec {
  // Chosen by hand: a union's error would list the faults under every kind.
  const schema = isPlainObject(value) && value.kind === 'predict' ? PredictSpec : TrainSpec;
  return parseWith(schema, value, 'invalid-spec');
}
