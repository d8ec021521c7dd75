/** From a spec whose shape is right to the work that it means, with every name looked up. */
import { invalidSpec, isModelTask, isPartition, isSweep, quote, rangeNames } from '#protocol';
import type { Params, RecipeDescription, ScriptSpec, Spec, TrainSpec } from '#protocol';
import type { NewSweep, NewTask, Store } from '#store';
import { withArchitecture } from './input-architecture.ts';
import { resolveDataset } from './input-dataset.ts';
import { resolveModel } from './input-model.ts';
import { resolveModelTask, resolveStart } from './model-tasks.ts';
import { completeParams } from './params.ts';
import { resolvePartition } from './partition.ts';
import { objectiveOf } from './recipes.ts';
import { nameOf, scriptObjective, scriptOf } from './script.ts';
import { planSearch } from './trials.ts';
import { workersCheck } from './workers.ts';

interface Catalog {
  store: Store;
  recipes: readonly RecipeDescription[];
}

type Common = Pick<NewTask, 'project' | 'queue' | 'priority' | 'maxAttempts' | 'tags'>;

export async function resolveTask(catalog: Catalog, project: string, spec: Spec): Promise<NewTask> {
  const common = commonOf(project, spec);
  if (isModelTask(spec)) return { ...common, ...(await resolveModelTask(catalog, project, spec)) };
  if (isPartition(spec)) return { ...common, ...(await resolvePartition(catalog.store, project, spec)) };
  if (isSweep(spec)) {
    throw invalidSpec(
      'A spec with search, or a range in params, is a sweep. Send it to sweeps, not to tasks.',
    );
  }
  if ('script' in spec) return resolveScript(catalog, common, spec);
  const { recipe, task, check } = await resolveTraining(catalog, common, spec);
  const params = completeParams(recipe, task.params);
  check(params);
  return { ...task, name: spec.name ?? String(params.model), params };
}

export async function resolveSweep(catalog: Catalog, project: string, spec: Spec): Promise<NewSweep> {
  const common = commonOf(project, spec);
  if (isModelTask(spec) || isPartition(spec) || !isSweep(spec)) {
    throw invalidSpec('A spec without search is one task. Send it to tasks, not to sweeps.');
  }
  if ('script' in spec) {
    const task = await resolveScript(catalog, common, spec);
    const plan = planSearch(spec, task.objective);
    return {
      ...task,

      ...plan,
      name: spec.name ?? `${task.name}-${plan.search.algorithm}`,
    };
  }
  const { recipe, task, check } = await resolveTraining(catalog, common, spec);
  const plan = planSearch({ ...spec, params: task.params }, task.objective, recipe, check);
  const subject = plan.search.space.model ? recipe.name : String(plan.params.model ?? recipe.defaultModel);
  return {
    ...task,

    ...plan,
    name: spec.name ?? `${subject}-${plan.search.algorithm}`,
  };
}

function commonOf(project: string, spec: Spec): Common {
  if (spec.project !== undefined && spec.project !== project) {
    throw invalidSpec(
      `The spec names project ${quote(spec.project)}, but was sent to ${quote(project)}. Change one of them.`,
      ['project'],
    );
  }
  const { queue = 'default', priority = 0, max_attempts: maxAttempts = 3, tags = {} } = spec;
  return { project, queue, priority, maxAttempts, tags };
}

async function resolveTraining(
  catalog: Catalog,
  common: Common,
  spec: TrainSpec,
): Promise<{ recipe: RecipeDescription; task: Omit<NewTask, 'name'>; check: (params: Params) => void }> {
  const given = await withArchitecture(catalog.store, common.project, spec.architecture, spec.params);
  const { recipe, params, ...inputs } = await resolveStart(catalog, common.project, {
    ...spec,
    params: given,
  });
  const dataset = await resolveDataset(
    catalog.store,
    common.project,
    `${inputs.dataset.name}@${inputs.dataset.version}`,
  );
  return {
    recipe,
    check: workersCheck(recipe, dataset, spec.workers),
    task: {
      ...common,
      ...inputs,
      kind: 'train',
      workers: spec.workers,
      recipe: recipe.name,
      params: withoutRangedDefaults(params, spec.params ?? {}),
      objective: objectiveOf(recipe, spec.objective),
    },
  };
}

/** An architecture's or a model's `lr` gives way to the spec's `lr_min` and `lr_max`. */
function withoutRangedDefaults(params: Params, own: Params): Params {
  const ranged = rangeNames(own).filter((name) => !Object.hasOwn(own, name));
  return Object.fromEntries(Object.entries(params).filter(([name]) => !ranged.includes(name)));
}

async function resolveScript({ store }: Catalog, common: Common, spec: ScriptSpec): Promise<NewTask> {
  const script = scriptOf(spec);
  const dataset = spec.dataset && (await resolveDataset(store, common.project, spec.dataset));
  const model = spec.from_model && (await resolveModel(store, common.project, spec.from_model));
  return {
    ...common,
    kind: 'script',
    workers: spec.workers,
    name: spec.name ?? nameOf(script),
    recipe: null,
    script,
    dataset: dataset ? { name: dataset.name, version: dataset.version } : null,
    params: spec.params ?? {},
    objective: scriptObjective(spec),
    inputModelId: model ? model.id : null,
  };
}
