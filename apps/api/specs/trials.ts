import type { z } from 'zod';
import { hasErrorCode, invalidSpec, parseWith, quote, toJsonSchema } from '#protocol';
import type { Dimension, Params, RecipeDescription, Search } from '#protocol';
import { searchPoints, toDistribution, type Distribution } from '#search';
import { completeParams, modelSchema } from './params.ts';

/** Each trial's parameters in full. One that is invalid refuses the whole sweep. */
export function planTrials(
  recipe: RecipeDescription,
  fixed: Params,
  search: Search & { seed: number },
): Params[] {
  const dimensions = Object.entries(search.space);
  if (dimensions.length === 0) throw invalidSpec('search.space is empty. Name a parameter, or drop search.');
  const names = [...Object.keys(fixed), ...Object.keys(search.space)];
  const models = search.space.model?.values ?? [fixed.model ?? recipe.defaultModel];
  const schemas = models.map((model) => modelSchema(recipe, model, names));
  const space = new Map(
    dimensions.map(([name, dimension]) => {
      const parameters = schemas.map(({ shape }): z.ZodType => shape[name]);
      return [name, checkedDistribution(name, dimension, parameters)];
    }),
  );
  return searchPoints(space, search).map((point, index) => {
    try {
      return completeParams(recipe, { ...fixed, ...point });
    } catch (error) {
      if (!hasErrorCode(error, 'invalid-spec')) throw error;
      throw invalidSpec(`${error.message} This is trial ${index + 1}, with ${quote(point)}.`);
    }
  });
}

/** `parameters` has the parameter's schema in each model of the sweep. */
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
