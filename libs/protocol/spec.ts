import { z } from 'zod';
import { PredictSpec } from './model-tasks.ts';
import { parseWith } from './parse.ts';
import { ScriptGit, ScriptLimits } from './script.ts';
import { Search } from './search.ts';
import { commonKeys, DatasetReference, ModelQuery } from './spec-keys.ts';
import { BlobRef, closedObject, Goal, Id, JsonObject, Key, Label } from './values.ts';
import { invalidSpec, isPlainObject, LIMITS } from './wire/index.ts';

const trainingKeys = {
  ...commonKeys,
  from_model: z
    .union([Id, ModelQuery], "must be a model's id, or a query such as { metric: val_ap }")
    .optional()
    .meta({ description: 'The stored model to start from.' }),
  params: JsonObject.optional(),
  search: Search.optional(),
  objective: closedObject({ metric: Key, goal: Goal.optional() }).optional(),
};

export const TrainSpec = closedObject({
  ...trainingKeys,
  kind: z.literal('train', 'must be "train" or "predict"').optional(),
  recipe: Label,
  dataset: DatasetReference,
}).meta({ id: 'TrainSpec' });
export type TrainSpec = z.infer<typeof TrainSpec>;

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

/** The specs that may have a `search`. */
export const SweepSpec = z.union([TrainSpec, ScriptSpec]);
export type SweepSpec = z.infer<typeof SweepSpec>;

export const Spec = z.union([TrainSpec, ScriptSpec, PredictSpec]);
export type Spec = z.infer<typeof Spec>;

/** Checks a spec's shape. Its recipe, parameters and dataset are checked when it is submitted. */
export function parseSpec(value: unknown): Spec {
  // Chosen by hand: a union's error would list the faults under every kind.
  if (!isPlainObject(value)) return parseWith(TrainSpec, value, 'invalid-spec');
  if (value.kind === 'predict') return parseWith(PredictSpec, value, 'invalid-spec');
  if (isPlainObject(value.from_model))
    parseWith(ModelQuery, value.from_model, 'invalid-spec', ['from_model']);
  if ('script' in value && 'recipe' in value) {
    throw invalidSpec('A spec runs either a built-in recipe or your own script. Drop recipe or script.');
  }
  const isScript = 'script' in value || value.kind === 'script';
  return parseWith(isScript ? ScriptSpec : TrainSpec, value, 'invalid-spec');
}
