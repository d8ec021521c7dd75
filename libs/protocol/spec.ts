import { z } from 'zod';
import { isModelTask, ModelTaskSpec, parseModelTask } from './model-tasks.ts';
import { parseWith } from './parse.ts';
import { isPartition, PartitionSpec } from './partition.ts';
import { ScriptGit, ScriptLimits } from './script.ts';
import { SearchSpec } from './search.ts';
import { commonKeys, DatasetReference, ModelQuery, ModelReference } from './spec-keys.ts';
import { BlobRef, closedObject, Goal, JsonObject, Key, Label } from './values.ts';
import { invalidSpec, isPlainObject, LIMITS } from './wire/index.ts';

const trainingKeys = {
  ...commonKeys,
  from_model: ModelReference.optional().meta({ description: 'The stored model to start from.' }),
  workers: z
    .int()
    .min(1)
    .max(LIMITS.workers)
    .optional()
    .meta({ description: 'How many slots run the task together. By default 1.' }),
  params: JsonObject.optional(),
  search: SearchSpec.optional(),
  objective: closedObject({ metric: Key, goal: Goal.optional() }).optional(),
};

export const TrainSpec = closedObject({
  ...trainingKeys,
  kind: z
    .enum(
      ['train', 'fine-tune'],
      'must be "train", "fine-tune", "validate", "test", "predict", "embed" or "partition"',
    )
    .optional(),
  recipe: Label.optional().meta({ description: 'Needed unless `from_model` implies it, as is `dataset`.' }),
  dataset: DatasetReference.optional(),
  architecture: Label.optional().meta({ description: 'A stored architecture, for its default params.' }),
}).meta({ id: 'TrainSpec' });
export type TrainSpec = z.infer<typeof TrainSpec>;

const FromScratch = closedObject({ ...TrainSpec.shape, recipe: Label, dataset: DatasetReference });

const CommandText = z.string().max(100_000);

export const ScriptSpec = closedObject({
  ...trainingKeys,
  kind: z.literal('script', 'must be "script", or left out, in a spec with a script').optional(),
  script: z
    .union(
      [CommandText, z.array(z.union([CommandText, z.number()])).max(1000)],
      'must be a file such as train.py, a command line, or a list of arguments',
    )
    .meta({
      description: 'A Python or Node file with its arguments, a command line, or a list of arguments.',
    }),
  folder: CommandText.optional().meta({
    description: "For clients: the folder to snapshot, from the spec's.",
  }),
  snapshot: closedObject({ ...BlobRef.shape, git: ScriptGit.nullable().optional() })
    .optional()
    .meta({ description: "A stored zip file of the script's folder. Clients fill it in." }),
  dataset: DatasetReference.optional(),
  flags: z.boolean().optional().meta({ description: 'Also pass params as flags.' }),
  globals: z.boolean().optional().meta({ description: "Also set params as a Python script's globals." }),
  results: z.array(Key).max(LIMITS.params).optional().meta({ description: 'The keys to keep.' }),
  limits: ScriptLimits.optional(),
}).meta({ id: 'ScriptSpec' });
export type ScriptSpec = z.infer<typeof ScriptSpec>;

export const Spec = z.union([TrainSpec, ScriptSpec, PartitionSpec, ...ModelTaskSpec.options]);
export type Spec = z.infer<typeof Spec>;

/** Checks a spec's shape. Its recipe, parameters and dataset are checked when it is submitted. */
export function parseSpec(value: unknown): Spec {
  // Chosen by hand: a union's error would list the faults under every kind.
  if (isModelTask(value)) return parseModelTask(value);
  if (isPartition(value)) return parseWith(PartitionSpec, value, 'invalid-spec');
  if (!isPlainObject(value)) return parseWith(TrainSpec, value, 'invalid-spec');
  if (isPlainObject(value.from_model))
    parseWith(ModelQuery, value.from_model, 'invalid-spec', ['from_model']);
  if ('script' in value && 'recipe' in value) {
    throw invalidSpec('A spec runs either a built-in recipe or your own script. Drop recipe or script.', [
      'script',
    ]);
  }
  if ('script' in value || value.kind === 'script') return parseWith(ScriptSpec, value, 'invalid-spec');
  const hasModel = value.from_model !== undefined || value.kind === 'fine-tune';
  return parseWith(hasModel ? TrainSpec : FromScratch, value, 'invalid-spec');
}
