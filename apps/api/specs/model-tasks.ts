/** From a spec that names a stored model to the work that it means. */
import { invalidSpec } from '#protocol';
import type { DatasetVersion, ModelTaskSpec, Params, RecipeDescription, TrainSpec } from '#protocol';
import type { NewTask, Store } from '#store';
import { resolveInputModel } from './input-model.ts';
import { findRecipe } from './recipes.ts';

interface Catalog {
  store: Store;
  recipes: readonly RecipeDescription[];
}

type ModelTask = Omit<NewTask, 'project' | 'queue' | 'priority' | 'maxAttempts' | 'tags'>;

export async function resolveModelTask(
  { store }: Catalog,
  project: string,
  spec: ModelTaskSpec,
): Promise<ModelTask> {
  const model = await store.models.get(project, spec.model);
  const reference = spec.dataset ?? (model.dataset && `${model.dataset.name}@${model.dataset.version}`);
  if (!reference) throw invalidSpec(`Model ${model.id} has no dataset of its own. Name one.`);
  const { name, version } = await store.datasets.get(project, reference);
  const asked = spec.kind === 'predict' ? spec : undefined;
  return {
    kind: spec.kind,
    name: spec.name ?? `${spec.kind}-${model.name}`,
    recipe: model.recipe,
    dataset: { name, version },
    params: {
      ...(asked?.time !== undefined && { time: String(asked.time) }),
      ...(asked?.top_k !== undefined && { top_k: asked.top_k }),
    },
    objective: null,
    inputModelId: model.id,
    rowIds: asked?.ids,
  };
}

/** What a training starts from. `params` are the spec's, over those that a fine-tuned model brings. */
export interface Start {
  recipe: RecipeDescription;
  dataset: DatasetVersion;
  params: Params;
  inputModelId: string | null;
}

type Given = Partial<Pick<TrainSpec, 'recipe' | 'dataset' | 'from_model' | 'params' | 'search'>> & {
  kind?: string;
};

export async function resolveStart(catalog: Catalog, project: string, spec: Given): Promise<Start> {
  if (spec.recipe === undefined || spec.dataset === undefined)
    throw invalidSpec('Give a recipe and a dataset.');
  const recipe = findRecipe(catalog.recipes, spec.recipe);
  const dataset = await catalog.store.datasets.get(project, spec.dataset);
  const { name, version } = dataset;
  const problem = recipe.datasetProblem(dataset);
  if (problem) throw invalidSpec(`Recipe ${recipe.name} cannot train on ${name}@${version}. ${problem}`);
  const inputModelId = await resolveInputModel(catalog, project, recipe, spec.from_model);
  return { recipe, dataset: { name, version }, params: spec.params ?? {}, inputModelId };
}
