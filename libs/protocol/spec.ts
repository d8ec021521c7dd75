import { z } from 'zod';
import { PredictSpec } from './model-tasks.ts';
import { parseWith } from './parse.ts';
import { Search } from './search.ts';
import { commonKeys, DatasetReference, ModelQuery } from './spec-keys.ts';
import { closedObject, Goal, Id, JsonObject, Key, Label } from './values.ts';
import { isPlainObject } from './wire/index.ts';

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
