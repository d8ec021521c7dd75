/** Specs of tasks that use a stored model, and requests for predictions. */
import { z } from 'zod';
import { parseWith } from './parse.ts';
import { commonKeys, DatasetReference } from './spec-keys.ts';
import { closedObject, DatasetName, Id, Key, Label } from './values.ts';
import { isPlainObject, LIMITS } from './wire/index.ts';

const modelKeys = {
  ...commonKeys,
  model: Id,
  dataset: DatasetReference.optional(),
};

const EvaluateSpec = closedObject({
  ...modelKeys,
  kind: z.enum(['validate', 'test']),
  split: z
    .union([z.int().min(0), z.literal('all')], 'must be the number of a split, from 0, or "all"')
    .optional()
    .meta({ description: "Which of the dataset's splits to use, or `all` for every labelled row." }),
}).meta({ id: 'EvaluateSpec' });

export const PredictSpec = closedObject({
  ...modelKeys,
  kind: z.literal('predict'),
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
  save_as: DatasetName.optional().meta({ description: 'Store the predictions as a dataset of this name.' }),
}).meta({ id: 'PredictSpec' });
export type PredictSpec = z.infer<typeof PredictSpec>;

export const ModelTaskSpec = z.union([EvaluateSpec, PredictSpec]);
export type ModelTaskSpec = z.infer<typeof ModelTaskSpec>;

/** Looks only at `kind`, so it also tells a value that has not been checked. */
export function isModelTask(spec: unknown): spec is ModelTaskSpec {
  return isPlainObject(spec) && (spec.kind === 'validate' || spec.kind === 'test' || spec.kind === 'predict');
}

export function parseModelTask(spec: ModelTaskSpec): ModelTaskSpec {
  return parseWith(spec.kind === 'predict' ? PredictSpec : EvaluateSpec, spec, 'invalid-spec');
}
