import type { Dataset } from '#data';
import type { ModelUse } from '#protocol';
import { Arena, runtimeInfo, setThreads } from '#tensor';
import { ConfigError } from './errors.ts';
import { choose, parseOrRefuse } from './params.ts';
import { factsOf } from './needs.ts';
import type {
  EmbeddingQuery,
  Embeddings,
  EvaluationQuery,
  LoadedModel,
  Placement,
  PredictionQuery,
  Predictions,
  Recipe,
} from './recipe.ts';
import { recipes } from './recipes/registry.ts';
import type { Metrics, Run, StoredModel } from './run.ts';

function recipeNamed(name: unknown): Recipe {
  return choose('recipe', name, Object.fromEntries(recipes.map((recipe) => [recipe.name, recipe])));
}

/** The libraries throw RangeError for what they refuse, and would refuse it again. */
function asConfigError(error: unknown): never {
  throw error instanceof RangeError ? new ConfigError(error.message, { cause: error }) : error;
}

function requireFit({ architecture }: StoredModel, dataset?: Dataset, use?: ModelUse): void {
  const problem = recipeNamed(architecture.recipe).modelProblem(
    architecture,
    dataset && factsOf(dataset),
    use,
  );
  if (problem) throw new ConfigError(problem);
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
  /** The model to fine-tune, or for a recipe with `startsFrom`, the one to start from. */
  inputModel?: StoredModel;
}

/** Trains, and saves one model to `run`. Run one at a time in a process: they share LibTorch's random numbers. */
export async function train(
  { recipe: name, params, dataset, inputModel }: TrainingTask,
  run: Run,
): Promise<void> {
  const recipe = recipeNamed(name);
  const source = inputModel?.architecture;
  const lender = recipe.borrowsFrom?.[String(params.model ?? recipe.defaultModel)];
  if (source && ![name, recipe.startsFrom, lender].includes(String(source.recipe)))
    throw new ConfigError(
      `${name} cannot start from a model of ${source.recipe}. Name another in from_model.`,
    );
  if (inputModel) requireFit(inputModel, dataset);
  const inherited =
    source?.recipe === name
      ? { model: source.model, ...(source.params as object) }
      : source && recipeNamed(source.recipe).lentParams?.(source);
  const given: Record<string, unknown> = { ...inherited, ...params };
  const model = choose('model', given.model ?? recipe.defaultModel, recipe.models);
  const checked = parseOrRefuse(model.params, given, 'Bad parameters');
  if (source?.recipe === name && checked.initializer) {
    run.print(
      `Fine-tuning starts from the stored weights, so initializer ${checked.initializer} is not used.`,
    );
    checked.initializer = null;
  }
  await recipe.train(checked, dataset, run, inputModel).catch(asConfigError);
}

type ModelOnDataset = StoredModel & Omit<Placement, 'arena'>;

/** Puts a stored model on a dataset, for any number of calls. */
export function loadModel(request: ModelOnDataset): Required<LoadedModel> & { dispose(): void } {
  const { architecture, weights, dataset, device, signal } = request;
  const model = { architecture, weights };
  requireFit(model, dataset);
  const arena = new Arena();
  let loaded: LoadedModel;
  try {
    loaded = arena.run(() =>
      recipeNamed(architecture.recipe).load(model, { dataset, device, arena, signal }),
    );
  } catch (error) {
    arena.dispose();
    asConfigError(error);
  }
  return {
    async evaluate(query) {
      requireFit(model, dataset, { kind: query.part === 'val' ? 'validate' : 'test', split: query.split });
      return loaded.evaluate(query).catch(asConfigError);
    },
    async predict(query) {
      const { ids, rows, time, topK } = query;
      requireFit(model, dataset, { kind: 'predict', ids, rows, time, top_k: topK });
      if ((rows ?? ids)?.length === 0)
        throw new ConfigError('There are no rows to predict. Give at least one.');
      return loaded.predict(query).catch(asConfigError);
    },
    async embed(query) {
      requireFit(model, dataset, { kind: 'embed', node_type: query.nodeType, time: query.time });
      if (loaded.embed) return loaded.embed(query).catch(asConfigError);
      throw new ConfigError(
        `This model of ${architecture.recipe} has no node embeddings. Name a model of a graph.`,
      );
    },
    dispose: () => arena.dispose(),
  };
}

export async function evaluate(request: ModelOnDataset & EvaluationQuery): Promise<Metrics> {
  const model = loadModel(request);
  return model.evaluate(request).finally(model.dispose);
}

export async function predict(request: ModelOnDataset & PredictionQuery): Promise<Predictions> {
  const model = loadModel(request);
  return model.predict(request).finally(model.dispose);
}

export async function embed(request: ModelOnDataset & EmbeddingQuery): Promise<Embeddings> {
  const model = loadModel(request);
  return model.embed(request).finally(model.dispose);
}
