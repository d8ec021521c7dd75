import type { z } from 'zod';
import { hasErrorCode, invalidSpec, parseWith, quote, toJsonSchema } from '#protocol';
import type { Dimension, Objective, Params, RecipeDescription, Search, SearchSpec } from '#protocol';
import { searchPoints, toDistribution, type Distribution } from '#search';
import { completeParams, ownersOf, schemaOf } from './params.ts';

export function planSearch(
  spec: { params?: Params; search?: SearchSpec },
  _objective: Objective | null,
  recipe?: RecipeDescription,
): { params: Params; search: Search; trials: Params[] } {
  const { algorithm = 'random', space = {}, seed = 0, trials } = spec.search ?? {};
  const search = { algorithm, space, seed, trials };
  const params = Object.fromEntries(
    Object.entries(spec.params ?? {}).filter(([name]) => !Object.hasOwn(space, name)),
  );
  return { params, search, trials: planTrials(recipe!, params, search) };
}

/** Each trial's parameters in full, without those that its model lacks. One that is invalid refuses the whole sweep. */
export function planTrials(
  recipe: RecipeDescription,
  fixed: Params,
  search: Search & { seed: number },
): Params[] {
  const dimensions = Object.entries(search.space);
  if (dimensions.length === 0) throw invalidSpec('search.space is empty. Name a parameter, or drop search.');
  const swept = search.space.model?.values;
  const models = swept?.length ? swept : [fixed.model ?? recipe.defaultModel];
  const owners = new Map(Object.keys(fixed).map((name) => [name, ownersOf(recipe, models, name)]));
  const space = new Map(
    dimensions.map(([name, dimension]) => {
      const having = ownersOf(recipe, models, name);
      const parameters = having.map((model): z.ZodType => schemaOf(recipe, model).shape[name]);
      return [name, { ...checkedDistribution(name, dimension, parameters), models: swept && having }];
    }),
  );
  return searchPoints(space, search).map((point, index) => {
    const own = Object.entries(fixed).filter(([name]) =>
      owners.get(name)!.includes(point.model ?? models[0]),
    );
    try {
      return completeParams(recipe, { ...Object.fromEntries(own), ...point });
    } catch (error) {
      if (!hasErrorCode(error, 'invalid-spec')) throw error;
      throw invalidSpec(`${error.message} This is trial ${index + 1}, with ${quote(point)}.`);
    }
  });
}

/** `parameters` has the parameter's schema in each model of the sweep that has it. */
function checkedDistribution(name: string, dimension: Dimension, parameters: z.ZodType[]): Distribution {
  const types = parameters.map((parameter) => typesOf(toJsonSchema(parameter)));
  const isWhole = types.some((allowed) => !allowed.includes('number'));
  const distribution = toDistribution(name, dimension, isWhole);
  const isNumeric = types.every((allowed) => allowed.includes('number') || allowed.includes('integer'));
  if (distribution.kind === 'range' && !isNumeric) {
    throw invalidSpec(`search.space.${name} is a range, but ${name} is not a number. List its values.`);
  }
  // The ends and every value, not only what is drawn: whether a spec is valid must not depend on luck.
  const samples: [string, unknown][] =
    distribution.kind === 'range'
      ? [
          ['min', distribution.min],
          ['max', distribution.max],
        ]
      : distribution.values.map((value, index) => [`values.${index}`, value]);
  for (const parameter of name === 'model' ? [] : parameters) {
    for (const [place, value] of samples) {
      parseWith(parameter, value, 'invalid-spec', ['search', 'space', name, place]);
    }
  }
  return distribution;
}

function typesOf({ type, anyOf = [] }: z.core.JSONSchema.JSONSchema): unknown[] {
  return [type, ...anyOf.map(typesOf)].flat();
}
