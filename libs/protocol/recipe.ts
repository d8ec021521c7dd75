import { z } from 'zod';
import type { RecipeRecord } from './records.ts';

/** What can be known of a dataset without its rows. */
export interface DatasetFacts {
  kind: string;
  summary: Readonly<Record<string, unknown>>;
  /** The names of its labels' classes. */
  classes?: readonly string[];
}

/** What a stored model is asked for, under a spec's keys. */
export interface ModelUse {
  kind: 'validate' | 'test' | 'predict' | 'embed';
  split?: number | 'all';
  ids?: readonly string[];
  rows?: readonly (readonly number[])[];
  node_type?: string;
  time?: string | number;
  top_k?: number;
}

/** What a recipe publishes, so that a spec can be checked without LibTorch. */
export interface RecipeDescription {
  name: string;
  description: string;
  defaultModel: string;
  /** Each model's whole parameter schema: strict, with `model`, a default and a description for every key. */
  models: Readonly<Record<string, { description: string; params: z.ZodObject }>>;
  /** Every metric that a finished task has. */
  metrics: readonly string[];
  /** The default objective: a validation metric. */
  objective: { metric: string; goal: 'max' | 'min' };
  /** In its place, where it depends on the dataset. `params` are a spec's own, unchecked and without defaults. */
  objectiveFor?(
    params: Readonly<Record<string, unknown>>,
    dataset: DatasetFacts,
  ): RecipeDescription['objective'];
  /** The recipe whose stored model a task needs, and names in `from_model`. */
  startsFrom?: string;
  /** For each model that can take a part of itself from `from_model`, and else trains it: the recipe that makes that part. */
  borrowsFrom?: Readonly<Record<string, string>>;
  /** The parameters that a model which borrows from one of this recipe's has, unless it is given others. */
  lentParams?(architecture: unknown): Record<string, string | number | string[]>;
  /** A method that is scored beside every model. With `edgebank`, `test_ap` has `test_edgebank_ap` beside it. */
  baseline?: string;
  /** Why the recipe cannot train on this dataset, with the fix; undefined if it can. `model` is a spec's, if it names one. */
  datasetProblem(dataset: DatasetFacts, model?: string): string | undefined;
  /** Why it cannot train with these parameters, which have passed their schema, on so many workers. Without it, one is the most. */
  workersProblem?(
    params: Record<string, unknown>,
    dataset: DatasetFacts,
    workers: number,
  ): string | undefined;
  /** Why one of its stored models cannot read this dataset, or be used so, with the fix. */
  modelProblem?(architecture: unknown, dataset?: DatasetFacts, use?: ModelUse): string | undefined;
}

export function toJsonSchema(schema: z.ZodType): z.core.JSONSchema.JSONSchema {
  return z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
}

export function toRecipeRecord(recipe: RecipeDescription): RecipeRecord {
  const { name, description, defaultModel, metrics, objective } = recipe;
  const models = Object.entries(recipe.models).map(([model, { description, params }]) => [
    model,
    { description, params: toJsonSchema(params) },
  ]);
  return {
    name,
    description,
    defaultModel,
    models: Object.fromEntries(models),
    metrics: [...metrics],
    objective,
    startsFrom: recipe.startsFrom ?? null,
    baseline: recipe.baseline ?? null,
  };
}
