/** From a spec whose shape is right to the work that it means, with every name looked up. */
import { hasErrorCode, invalidSpec, quote } from '#protocol';
import type { Objective, PredictSpec, RecipeDescription, ScriptSpec, Spec, TrainSpec } from '#protocol';
import type { NewSweep, NewTask, Store } from '#store';
import { resolveInputModel } from './input-model.ts';
import { completeParams } from './params.ts';
import { findRecipe, objectiveOf } from './recipes.ts';
import { nameOf, scriptObjective, scriptOf } from './script.ts';
import { planTrials } from './trials.ts';

interface Catalog {
  store: Store;
  recipes: readonly RecipeDescription[];
}

type Common = Pick<NewTask, 'project' | 'queue' | 'priority' | 'maxAttempts' | 'tags'>;
type Training = Omit<NewTask, 'name' | 'params'> & { objective: Objective };

export async function resolveTask(catalog: Catalog, project: string, spec: Spec): Promise<NewTask> {
  const common = commonOf(project, spec);
  if (spec.kind === 'predict') return resolvePrediction(catalog.store, common, spec);
  if (spec.search) throw invalidSpec('A spec with search is a sweep. Send it to sweeps, not to tasks.');
  if ('script' in spec) return resolveScript(catalog, common, spec);
  const recipe = findRecipe(catalog.recipes, spec.recipe);
  const params = completeParams(recipe, spec.params ?? {});
  const training = await resolveTraining(catalog, common, spec, recipe);
  return { ...training, name: spec.name ?? String(params.model), params };
}

export async function resolveSweep(catalog: Catalog, project: string, spec: Spec): Promise<NewSweep> {
  const common = commonOf(project, spec);
  if (spec.kind === 'predict' || !spec.search) {
    throw invalidSpec('A spec without search is one task. Send it to tasks, not to sweeps.');
  }
  if ('script' in spec) throw invalidSpec('A script cannot be searched.');
  const recipe = findRecipe(catalog.recipes, spec.recipe);
  const search = { ...spec.search, seed: spec.search.seed ?? 0 };
  const params = Object.fromEntries(
    Object.entries(spec.params ?? {}).filter(([name]) => !Object.hasOwn(search.space, name)),
  );
  const trials = planTrials(recipe, params, search);
  const training = await resolveTraining(catalog, common, spec, recipe);
  const subject = search.space.model ? recipe.name : String(trials[0]!.model);
  return { ...training, name: spec.name ?? `${subject}-${search.algorithm}`, params, search, trials };
}

function commonOf(project: string, spec: Spec): Common {
  if (spec.project !== undefined && spec.project !== project) {
    throw invalidSpec(
      `The spec names project ${quote(spec.project)}, but was sent to ${quote(project)}. Change one of them.`,
    );
  }
  const { queue = 'default', priority = 0, max_attempts: maxAttempts = 3, tags = {} } = spec;
  return { project, queue, priority, maxAttempts, tags };
}

async function resolveTraining(
  catalog: Catalog,
  common: Common,
  spec: TrainSpec,
  recipe: RecipeDescription,
): Promise<Training> {
  const objective = objectiveOf(recipe, spec.objective);
  const dataset = await named(catalog.store.datasets.get(common.project, spec.dataset));
  const { name, version } = dataset;
  const problem = recipe.datasetProblem(dataset);
  if (problem) throw invalidSpec(`Recipe ${recipe.name} cannot train on ${name}@${version}. ${problem}`);
  return {
    ...common,
    kind: 'train',
    recipe: recipe.name,
    dataset: { name, version },
    objective,
    inputModelId: await resolveInputModel(catalog, common.project, recipe, spec.from_model),
  };
}

async function resolveScript({ store }: Catalog, common: Common, spec: ScriptSpec): Promise<NewTask> {
  const script = scriptOf(spec);
  const dataset = spec.dataset && (await named(store.datasets.get(common.project, spec.dataset)));
  return {
    ...common,
    kind: 'script',
    name: spec.name ?? nameOf(script),
    recipe: null,
    script,
    dataset: dataset ? { name: dataset.name, version: dataset.version } : null,
    params: spec.params ?? {},
    objective: scriptObjective(spec),
    inputModelId: null,
  };
}

async function resolvePrediction(store: Store, common: Common, spec: PredictSpec): Promise<NewTask> {
  const model = await named(store.models.get(common.project, spec.model));
  const reference = spec.dataset ?? (model.dataset && `${model.dataset.name}@${model.dataset.version}`);
  if (!reference) throw invalidSpec(`Model ${model.id} has no dataset of its own. Name one.`);
  const { name, version } = await named(store.datasets.get(common.project, reference));
  return {
    ...common,
    kind: 'predict',
    name: spec.name ?? `predict-${model.name}`,
    recipe: model.recipe,
    dataset: { name, version },
    params: {
      ...(spec.time !== undefined && { time: String(spec.time) }),
      ...(spec.top_k !== undefined && { top_k: spec.top_k }),
    },
    objective: null,
    inputModelId: model.id,
    rowIds: spec.ids,
  };
}

/** A record that a spec names and the store lacks is the spec's fault, not a wrong address. */
function named<Found>(lookup: Promise<Found>): Promise<Found> {
  return lookup.catch((error: unknown) => {
    throw hasErrorCode(error, 'not-found') ? invalidSpec(error.message) : error;
  });
}
