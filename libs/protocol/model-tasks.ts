/** Specs of tasks that use a stored model. */
import { z } from 'zod';
import { parseWith } from './parse.ts';
import { predictionKeys } from './serving.ts';
import { commonKeys, DatasetReference, ModelReference } from './spec-keys.ts';
import { closedObject, DatasetName, Key } from './values.ts';
import { isPlainObject, LIMITS } from './wire/index.ts';

const modelKeys = {
  ...commonKeys,
  model: ModelReference,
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

const PredictSpec = closedObject({
  ...modelKeys,
  kind: z.literal('predict'),
  ids: z.array(Key).min(1).max(LIMITS.predictIds).optional(),
  ...predictionKeys,
  save_as: DatasetName.optional().meta({ description: 'Store the predictions as a dataset of this name.' }),
}).meta({ id: 'PredictSpec' });

export const ModelTaskSpec = z.union([EvaluateSpec, PredictSpec]);
export type ModelTaskSpec = z.infer<typeof ModelTaskSpec>;

/** Looks only at `kind`, so it also tells a value that has not been checked. */
export function isModelTask(spec: unknown): spec is ModelTaskSpec {
  return isPlainObject(spec) && (spec.kind === 'validate' || spec.kind === 'test' || spec.kind === 'predict');
}

export function parseModelTask(spec: ModelTaskSpec): ModelTaskSpec {
  return parseWith(spec.kind === 'predict' ? PredictSpec : EvaluateSpec, spec, 'invalid-spec');
}
