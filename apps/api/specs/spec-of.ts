/** From stored work back to a spec that would submit it again. It leaves out what is the default. */
import { isDeepStrictEqual } from 'node:util';
import { hasErrorCode, RunyardError } from '#protocol';
import type { Params, RecipeDescription, Script, ScriptSpec, Search, Spec, TrainSpec } from '#protocol';
import type { NewTask } from '#store';
import type { Catalog } from './model-fit.ts';
import { resolveStart, type Start } from './model-tasks.ts';
import { schemaOf, validParams } from './params.ts';

const unless = <Value>(value: Value, usual: unknown): Value | undefined =>
  isDeepStrictEqual(value, usual) ? undefined : value;

/** With `search`, the task is a sweep's template. */
export async function specOf(catalog: Catalog, task: NewTask, search?: Search): Promise<Spec> {
  const { kind, name, script, params, inputModelId } = task;
  if (kind === 'tracked') {
    throw new RunyardError(
      'conflict',
      `Task ${name} was only tracked, so it has no spec. Start it again yourself.`,
    );
  }
  const common = {
    name,
    dataset: task.dataset ? `${task.dataset.name}@${task.dataset.version}` : undefined,
    queue: unless(task.queue, 'default'),
    priority: unless(task.priority, 0),
    max_attempts: unless(task.maxAttempts, 3),
    tags: unless(task.tags, {}),
  };
  if (kind !== 'train' && kind !== 'script')
    return { kind, model: inputModelId ?? undefined, ...common, ...params, ids: task.rowIds } as Spec;

  const training = {
    ...common,
    from_model: inputModelId ?? undefined,
    workers: unless(task.workers, 1),
    params: unless(params, {}),
    search,
    objective: task.objective ?? undefined,
  };
  return script
    ? { ...scriptKeys(script), ...training }
    : shortened(catalog, task.project, { recipe: task.recipe!, ...training });
}

function scriptKeys({ command, snapshot, git, flags, globals, results, limits }: Script): ScriptSpec {
  return {
    script: command,
    snapshot: snapshot ? { ...snapshot, git: git ?? undefined } : undefined,
    flags: unless(flags, false),
    globals: unless(globals, false),
    results: unless(results, []),
    limits: {
      seconds: limits.seconds ?? undefined,
      memory_mb: limits.memoryMb ?? undefined,
      grace_seconds: limits.graceSeconds,
    },
  };
}

async function shortened(catalog: Catalog, project: string, spec: TrainSpec): Promise<TrainSpec> {
  const { params = {}, search } = spec;
  const recipe = catalog.recipes.find(({ name }) => name === spec.recipe);
  const swept = search?.space?.model?.values;
  const models = swept ?? [params.model ?? recipe?.defaultModel];
  if (!recipe || !models.every((model) => Object.hasOwn(recipe.models, String(model)))) return spec;

  // Its dataset or model may have been deleted. The spec is then still worth editing.
  const startWith = (given: Params): Promise<Start | undefined> =>
    resolveStart(catalog, project, { ...spec, params: given }).catch((error: unknown) => {
      if (hasErrorCode(error, 'invalid-spec')) return undefined;
      throw error;
    });
  // What a starting model brings takes the place of a default.
  const inherited = (await startWith('model' in params ? { model: params.model } : {}))?.params ?? {};
  const differs = ([name, value]: [string, unknown]): boolean =>
    !isDefault(recipe, models, name, value) ||
    (Object.hasOwn(inherited, name) && !isDeepStrictEqual(inherited[name], value));
  const short: Params = {
    ...(!swept && { model: models[0] }),
    ...Object.fromEntries(Object.entries(params).filter(differs)),
  };
  // One parameter's default may depend on another.
  const completed = (given: Params): unknown[] =>
    models.map((model) => validParams(recipe, { ...inherited, ...given, model }));
  const usualObjective = (await startWith(params))?.recipe.objective;
  return {
    ...spec,
    params: isDeepStrictEqual(completed(short), completed(params)) ? short : params,
    objective: unless(spec.objective, usualObjective),
  };
}

/** In each of the models that has the parameter. */
function isDefault(
  recipe: RecipeDescription,
  models: readonly unknown[],
  name: string,
  value: unknown,
): boolean {
  const shapes = models
    .map((model) => schemaOf(recipe, model).shape)
    .filter((shape) => Object.hasOwn(shape, name));
  return (
    shapes.length > 0 &&
    shapes.every((shape) => isDeepStrictEqual(shape[name].safeParse(undefined).data, value))
  );
}
