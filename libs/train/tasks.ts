import type { Dataset } from '#data';
import { runtimeInfo, setThreads } from '#tensor';
import { ConfigError } from './errors.ts';
import { choose, parseOrRefuse } from './params.ts';
import type { PredictionRequest, Predictions, Recipe } from './recipe.ts';
import { recipes } from './recipes/registry.ts';
import type { Run, StoredModel } from './run.ts';

function recipeNamed(name: unknown): Recipe {
  return choose('recipe', name, Object.fromEntries(recipes.map((recipe) => [recipe.name, recipe])));
}

/** The libraries throw RangeError for what they refuse, and would refuse it again. */
function asConfigError(error: unknown): never {
  throw error instanceof RangeError ? new ConfigError(error.message, { cause: error }) : error;
}

/** Loads LibTorch now, and not at a task's first tensor. `versions` go into a model's lineage. */
export function loadNativeCore({ threads }: { threads: number }): {
  versions: Record<string, string>;
  cudaDevices: number;
} {
  setThreads(threads);
  const { libtorch, simd, cudaDevices } = runtimeInfo();
  return { versions: { libtorch, simd }, cudaDevices };
}

export interface TrainingTask {
  recipe: string;
  /** Those left out take their defaults. */
  params: Record<string, unknown>;
  dataset: Dataset;
  /** For a recipe that starts from another's model. */
  inputModel?: StoredModel;
}

/** Trains, and saves one model to `run`. Run one at a time in a process: they share LibTorch's random numbers. */
export async function train(
  { recipe: name, params, dataset, inputModel }: TrainingTask,
  run: Run,
): Promise<void> {
  const recipe = recipeNamed(name);
  const model = choose('model', params.model ?? recipe.defaultModel, recipe.models);
  await recipe
    .train(parseOrRefuse(model.params, params, 'Bad parameters'), dataset, run, inputModel)
    .catch(asConfigError);
}

export async function predict(request: PredictionRequest): Promise<Predictions> {
  return recipeNamed(request.architecture.recipe).predict(request).catch(asConfigError);
}
