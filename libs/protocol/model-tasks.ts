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

const EmbedSpec = closedObject({
  ...modelKeys,
  kind: z.literal('embed'),
  save_as: DatasetName.meta({ description: 'Store the embeddings as a dataset of this name.' }),
  keep_graph: z
    .boolean()
    .optional()
    .meta({ description: 'Store the graph with them as its features, and not a table.' }),
  node_type: Key.optional().meta({ description: 'In a heterogeneous graph, the type whose nodes to embed.' }),
  time: predictionKeys.time,
}).meta({ id: 'EmbedSpec' });

const SPECS = { validate: EvaluateSpec, test: EvaluateSpec, predict: PredictSpec, embed: EmbedSpec };

export const ModelTaskSpec = z.union([EvaluateSpec, PredictSpec, EmbedSpec]);
export type ModelTaskSpec = z.infer<typeof ModelTaskSpec>;

/** Looks only at `kind`, so it also tells a value that has not been checked. */
export function isModelTask(spec: unknown): spec is ModelTaskSpec {
  return isPlainObject(spec) && typeof spec.kind === 'string' && Object.hasOwn(SPECS, spec.kind);
}

export function parseModelTask(spec: ModelTaskSpec): ModelTaskSpec {
  return parseWith(SPECS[spec.kind], spec, 'invalid-spec');
}

/** Why a dataset of this kind cannot take embeddings as its features and keep its edges. */
export function keepGraphProblem(kind: string): string | undefined {
  if (kind === 'graph' || kind === 'hetero') return undefined;
  return (
    `keep_graph is for a static graph, and the dataset's kind is ${kind}. Where edges have times, embeddings ` +
    'would give the later ones away. Leave keep_graph out.'
  );
}
