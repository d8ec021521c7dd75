import { hasErrorCode, invalidSpec, LIMITS, quote, reworded } from '#protocol';
import type { Objective, Params, RecipeDescription, Search, SearchSpec } from '#protocol';
import {
  algorithmOf,
  fittedTo,
  paramsOf,
  prunerOf,
  sizeOfSpace,
  type Design,
  type SearchSpace,
} from '#search';
import { checkBoth, checkEach } from './faults.ts';
import { completeParams, ownersOf, schemaOf, validParams } from './params.ts';
import { recipeSpace, scriptSpace, splitParams, type Dimensions } from './search-space.ts';

/** Checks a spec's search, for a recipe or else for a script. The `params` that it gives are the fixed ones. */
export function planSearch(
  spec: { params?: Params; search?: SearchSpec },
  objective: Objective | null,
  recipe?: RecipeDescription,
  checkMore?: (params: Params) => void,
): Design & { params: Params } {
  const { algorithm, pruner, space: listed = {}, ...given } = spec.search ?? {};
  const { fixed, dimensions } = splitParams(spec.params ?? {}, listed);
  if (Object.keys(dimensions).length === 0 && !given.seeds) {
    throw invalidSpec('search.space is empty. Name a parameter, or drop search.', ['search', 'space']);
  }
  const search: Search = {
    algorithm: algorithm ?? defaultAlgorithm(dimensions, given.trials, objective),
    seed: 0,
    ...given,
    space: dimensions,
    pruner: typeof pruner === 'string' ? { algorithm: pruner } : pruner,
  };
  const { space, bases } = recipe
    ? planRecipe(recipe, fixed, dimensions)
    : { space: scriptSpace(dimensions), bases: [fixed] };
  if (search.pruner) {
    prunerOf(search.pruner);
    const epochs = Object.hasOwn(dimensions, 'epochs')
      ? 0
      : Math.min(...bases.map((base) => epochsOf(base, recipe)));
    search.pruner = fittedTo(search.pruner, epochs);
  }
  checkSeeds(search, fixed);
  checkObjective(search, objective, recipe !== undefined);
  const design = { search, space, bases, configurations: countConfigurations(search, space) };
  if (recipe) checkTrials(design, recipe, checkMore);
  return { ...design, params: fixed };
}

/** One that is invalid refuses the whole sweep. A search that learns steers around those, so it only has to find a start. */
function checkTrials(design: Design, recipe: RecipeDescription, checkMore?: (params: Params) => void): void {
  const algorithm = algorithmOf(design.search.algorithm);
  const given = (point: Params): Params => paramsOf(design, { point, repeat: 0 });
  const isValid = (point: Params): boolean => validParams(recipe, given(point)) !== undefined;
  let trial = 0;
  for (const point of algorithm.points(design.space, design.search.seed ?? 0, 0, {
    ranked: [],
    others: [],
    isValid,
  })) {
    trial += 1;
    try {
      const params = completeParams(recipe, given(point));
      checkMore?.(params);
    } catch (error) {
      if (!hasErrorCode(error, 'invalid-spec')) throw error;
      throw reworded(error, (message) => `${message} This is trial ${trial}, with ${quote(point)}.`);
    }
    if (algorithm.adaptive || trial === design.configurations) return;
  }
}

function defaultAlgorithm(
  dimensions: Dimensions,
  trials: number | undefined,
  objective: Objective | null,
): string {
  if (trials === undefined && Object.values(dimensions).every(({ values }) => values)) return 'grid';
  return objective ? 'tpe' : 'random';
}

/** Each model's base has those of the fixed parameters that it has. */
function planRecipe(
  recipe: RecipeDescription,
  fixed: Params,
  dimensions: Dimensions,
): Pick<Design, 'space' | 'bases'> {
  const swept = dimensions.model?.values;
  const models = swept?.length ? swept : [fixed.model ?? recipe.defaultModel];
  const [owners, space] = checkBoth(
    () => new Map(checkEach(Object.keys(fixed), (name) => [name, ownersOf(recipe, models, name)] as const)),
    () => recipeSpace(dimensions, recipe, models),
  );
  const bases = models.map((model) => {
    const own = Object.entries(fixed).filter(([name]) => owners.get(name)!.includes(model));
    return { ...Object.fromEntries(own), model };
  });
  return { space, bases };
}

/** 0 if it is not known. */
function epochsOf({ model, epochs }: Params, recipe?: RecipeDescription): number {
  const schema = recipe && schemaOf(recipe, model).shape.epochs;
  const value: unknown = schema ? schema.safeParse(epochs).data : epochs;
  return Number.isSafeInteger(value) ? Number(value) : 0;
}

function checkSeeds({ seeds, leaders, space }: Search, { seed = 0 }: Params): void {
  if (leaders && !(seeds && seeds > 1)) {
    throw invalidSpec(
      'search.leaders says which configurations get further seeds. Set search.seeds to 2 or more.',
      ['search', 'leaders'],
    );
  }
  if (!seeds) return;
  if (Object.hasOwn(space, 'seed'))
    throw invalidSpec('search.seeds sets seed, which is searched too. Keep one of them.', [
      'search',
      'seeds',
    ]);
  if (typeof seed !== 'number' || !Number.isSafeInteger(seed + seeds)) {
    throw invalidSpec(
      `search.seeds counts up from params.seed, which is ${quote(seed)}. Make it a smaller whole number.`,
      ['params', 'seed'],
    );
  }
}

function checkObjective(
  { algorithm, pruner, leaders }: Search,
  objective: Objective | null,
  isRecipe: boolean,
): void {
  const needs = { [`algorithm: ${algorithm}`]: algorithmOf(algorithm).adaptive, pruner, leaders };
  const [comparing] = Object.entries(needs).find(([, isUsed]) => isUsed) ?? [];
  if (comparing && !objective) {
    throw invalidSpec(
      `A search with ${comparing} compares trials. Say by what, as in objective: { metric: val_loss }.`,
      ['objective'],
    );
  }
  if (pruner && isRecipe && objective?.metric.startsWith('test_')) {
    throw invalidSpec(
      `A pruner needs the objective at each epoch, but ${objective.metric} is measured once. Use a val_ metric.`,
      ['objective', 'metric'],
    );
  }
}

function countConfigurations(search: Search, space: SearchSpace): number {
  const { seeds = 1, trials, max_minutes: minutes } = search;
  const most = Math.floor(LIMITS.trials / seeds);
  const isTimed = trials === undefined && minutes !== undefined && search.algorithm !== 'grid';
  const count = algorithmOf(search.algorithm).count(
    space,
    isTimed ? Math.min(most, sizeOfSpace(space)) : trials,
  );
  if (count > most) {
    throw invalidSpec(
      `${count} configurations with ${seeds} seeds are ${count * seeds} trials, and a sweep may have ${LIMITS.trials}. Use fewer.`,
      ['search', 'trials'],
    );
  }
  return count;
}
