/** From a spec that names a stored model to the work that it means. */
import { invalidSpec, keepGraphProblem, quote, rangeNames } from '#protocol';
import type {
  DatasetRecord,
  DatasetVersion,
  ModelRecord,
  ModelTaskSpec,
  Params,
  RecipeDescription,
  TrainSpec,
} from '#protocol';
import type { NewTask } from '#store';
import { resolveDataset } from './input-dataset.ts';
import { resolveModel } from './input-model.ts';
import { type Catalog, datasetFor, recipeOf, requireFit } from './model-fit.ts';
import { findRecipe } from './recipes.ts';

/** With another value, stored weights would not fit or would mean something else. The task finds any others. */
const SHAPING =
  /^(model|hidden|layers|heads|attention_layer|feature_scaling|metapaths|bases|filters|convs|kernel|pooling|width|\w+_width)$/;
/** With another value on the same dataset, a model would be scored on rows that it has trained on. */
const SPLITTING = ['split_index', 'split_seed', 'hidden_nodes', 'train_share', 'val_share'];

type ModelTask = Omit<NewTask, 'project' | 'queue' | 'priority' | 'maxAttempts' | 'tags'>;

function paramsOf(spec: ModelTaskSpec, model: ModelRecord, dataset: DatasetRecord): Params {
  const ownSplit = model.dataset?.name === dataset.name ? model.params.split_index : undefined;
  const given = (): Partial<Params> => {
    if (spec.kind === 'predict')
      return { time: spec.time?.toString(), top_k: spec.top_k, save_as: spec.save_as };
    if (spec.kind !== 'embed') return { split: spec.split ?? ownSplit };
    const { time, save_as, keep_graph, node_type } = spec;
    return { time: time?.toString(), save_as, keep_graph, node_type };
  };
  return Object.fromEntries(Object.entries(given()).filter(([, value]) => value !== undefined));
}

function embeddingProblem(
  { kind }: DatasetRecord,
  model: ModelRecord,
  keepGraph?: boolean,
): string | undefined {
  if (kind === 'table' || model.recipe === 'classification')
    return `Model ${model.id} reads rows without edges, so it has no node embeddings. Name a model of a graph.`;
  return keepGraph ? keepGraphProblem(kind) : undefined;
}

export async function resolveModelTask(
  catalog: Catalog,
  project: string,
  spec: ModelTaskSpec,
): Promise<ModelTask> {
  const model = await resolveModel(catalog.store, project, spec.model, { key: 'model' });
  const recipe = recipeOf(catalog, model, 'model');
  const dataset = await datasetFor(catalog, model, spec.dataset);
  const params = paramsOf(spec, model, dataset);
  await requireFit(catalog, model, dataset, { ...spec, ...params });
  const problem = spec.kind === 'embed' && embeddingProblem(dataset, model, spec.keep_graph);
  if (problem) throw invalidSpec(problem, [spec.keep_graph ? 'keep_graph' : 'model']);
  if (params.save_as === dataset.name) {
    throw invalidSpec(
      `save_as is ${quote(dataset.name)}, so the result would become the newest version of the dataset that it is made from. Give another name.`,
      ['save_as'],
    );
  }
  return {
    kind: spec.kind,
    name: spec.name ?? `${spec.kind}-${model.name}`,
    recipe: recipe.name,
    dataset: { name: dataset.name, version: dataset.version },
    params,
    objective: null,
    inputModelId: model.id,
    rowIds: spec.kind === 'predict' ? spec.ids : undefined,
  };
}

/** What a training starts from. `params` are the spec's, over those that a fine-tuned model brings. */
export interface Start {
  recipe: RecipeDescription;
  dataset: DatasetVersion;
  params: Params;
  inputModelId: string | null;
}

function lenderOf(recipe: RecipeDescription | undefined, { params }: TrainSpec): string | undefined {
  const model = params?.model ?? recipe?.defaultModel;
  return Object.entries(recipe?.borrowsFrom ?? {}).find(([name]) => name === model)?.[1];
}

async function startingModel(
  catalog: Catalog,
  project: string,
  spec: TrainSpec,
  recipe: RecipeDescription | undefined,
): Promise<ModelRecord | undefined> {
  const usual =
    recipe?.startsFrom && spec.kind !== 'fine-tune'
      ? findRecipe(catalog.recipes, recipe.startsFrom)
      : undefined;
  if (spec.from_model === undefined) {
    if (spec.kind === 'fine-tune')
      throw invalidSpec("A fine-tune needs from_model. Give a model's id, an @alias, or a query.", [
        'from_model',
      ]);
    if (!usual) return undefined;
    throw invalidSpec(
      `Recipe ${spec.recipe} starts from a stored model of ${usual.name}. Add from_model with its id, ` +
        `or "from_model: { metric: ${usual.objective.metric} }" for the best one.`,
      ['from_model'],
    );
  }
  const lender = spec.kind === 'fine-tune' ? undefined : lenderOf(recipe, spec);
  const source = usual ?? (lender ? findRecipe(catalog.recipes, lender) : recipe);
  const model = await resolveModel(catalog.store, project, spec.from_model, { recipes: source && [source] });
  const { name: maker } = recipeOf(catalog, model);
  if (!recipe || [recipe.name, recipe.startsFrom, lender].includes(maker)) return model;
  throw invalidSpec(
    `In from_model: Model ${model.id} was made by ${maker}. Name a model of ${source?.name}.`,
    ['from_model'],
  );
}

function fineTuningParams(
  model: ModelRecord,
  dataset: DatasetRecord,
  { params: own = {}, search }: TrainSpec,
): Params {
  const kept = new Set([
    ...Object.keys(model.architecture.params ?? {}),
    ...(model.dataset?.name === dataset.name ? SPLITTING : []),
  ]);
  const inherited = Object.entries(model.params).filter(([name]) => kept.has(name) || SHAPING.test(name));
  const searched = [...Object.keys(search?.space ?? {}), ...rangeNames(own)];
  for (const [name, value] of inherited.filter(([each]) => SHAPING.test(each))) {
    const given = searched.includes(name) ? 'searched' : quote(Object.hasOwn(own, name) ? own[name] : value);
    if (given === quote(value)) continue;
    throw invalidSpec(
      `${name} is ${given}, but the weights of model ${model.id} are for ${name} ${quote(value)}. ` +
        `Leave ${name} out, or train without from_model.`,
      ['params', name],
    );
  }
  return { ...Object.fromEntries(inherited), ...own };
}

export async function resolveStart(catalog: Catalog, project: string, spec: TrainSpec): Promise<Start> {
  const named = spec.recipe === undefined ? undefined : findRecipe(catalog.recipes, spec.recipe);
  const model = await startingModel(catalog, project, spec, named);
  const recipe = named ?? (model && recipeOf(catalog, model));
  if (!recipe)
    throw invalidSpec('recipe is missing. Name a recipe, a script, or in from_model a model to fine-tune.', [
      'recipe',
    ]);
  const dataset = model
    ? await datasetFor(catalog, model, spec.dataset)
    : spec.dataset && (await resolveDataset(catalog.store, project, spec.dataset));
  if (!dataset) throw invalidSpec('dataset is missing. Name a stored dataset to train on.', ['dataset']);
  const { name, version } = dataset;
  if (model) await requireFit(catalog, model, dataset);
  const params =
    model?.recipe === recipe.name
      ? fineTuningParams(model, dataset, spec)
      : { ...(model && recipeOf(catalog, model).lentParams?.(model.architecture)), ...spec.params };
  // A misspelt model is refused with the parameters, where it gets a suggestion.
  const known = Object.keys(recipe.models).find((each) => each === params.model);
  const problem = recipe.datasetProblem(dataset, known);
  if (problem)
    throw invalidSpec(`Recipe ${recipe.name} cannot train on ${name}@${version}. ${problem}`, ['dataset']);
  return {
    recipe: { ...recipe, objective: recipe.objectiveFor?.(params, dataset) ?? recipe.objective },
    dataset: { name, version },
    params,
    inputModelId: model?.id ?? null,
  };
}
