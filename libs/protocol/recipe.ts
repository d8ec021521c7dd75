import type { z } from 'zod';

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
  /** Why the recipe cannot train on this dataset, with the fix; undefined if it can. */
  datasetProblem(dataset: { kind: string; summary: Readonly<Record<string, unknown>> }): string | undefined;
}
