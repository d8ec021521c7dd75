/** What a spec searches: `search.space`, and the ranges among its `params`. */
import type { z } from 'zod';
import { invalidSpec, parseWith, rangeNames, toJsonSchema } from '#protocol';
import type { Dimension, Params, RecipeDescription } from '#protocol';
import { toDistribution, toSpace, type Distribution, type Parameter, type SearchSpace } from '#search';
import { checkEach } from './faults.ts';
import { ownersOf, schemaOf } from './params.ts';

export type Dimensions = Record<string, Dimension>;

const LEARNING_RATE = /(^|[_.-])(lr|learning[_-]?rate)$/i;

/** Moves each `NAME_min` with its `NAME_max` into the space, and drops what is searched from the fixed parameters. */
export function splitParams(params: Params, space: Dimensions): { fixed: Params; dimensions: Dimensions } {
  const names = rangeNames(params);
  const ranges = names.map((name): [string, Dimension] => {
    const [min, max] = [params[`${name}_min`], params[`${name}_max`]] as [number, number];
    const refuse = (problem: string): Error =>
      invalidSpec(`params.${name}_min is ${min}, ${problem}`, ['params', `${name}_min`]);
    if (Object.hasOwn(space, name)) throw refuse(`but search.space has ${name} too. Keep one of them.`);
    if (min > max) throw refuse(`which is above ${name}_max, ${max}. Swap them.`);
    if (!LEARNING_RATE.test(name)) return [name, { min, max }];
    if (min <= 0) throw refuse('but a learning rate is searched on a log scale. Start above 0.');
    return [name, { min, max, log: true }];
  });
  const searched = new Set([
    ...Object.keys(space),
    ...names.flatMap((name) => [`${name}_min`, `${name}_max`]),
  ]);
  return {
    fixed: Object.fromEntries(Object.entries(params).filter(([name]) => !searched.has(name))),
    dimensions: { ...space, ...Object.fromEntries(ranges) },
  };
}

function conditionsOf({ when = {} }: Dimension): Parameter['when'] {
  return Object.entries(when).map(([name, wanted]) => [name, Array.isArray(wanted) ? wanted : [wanted]]);
}

/** Nothing says what a script's parameters are, so the ends of a range decide. 0 to 1 is taken for a fraction. */
export function scriptSpace(dimensions: Dimensions): SearchSpace {
  const parameters = checkEach(Object.entries(dimensions), ([name, dimension]) => {
    const { min, max, step = 1, integer } = dimension;
    const looksWhole = [min, max, step].every(Number.isSafeInteger) && !(min === 0 && max === 1);
    const isWhole = integer ?? (looksWhole && !LEARNING_RATE.test(name));
    return {
      name,
      distribution: toDistribution(name, dimension, isWhole),
      when: conditionsOf(dimension),
    };
  });
  return toSpace(parameters);
}

/** A parameter goes only to those of `models` that have it. */
export function recipeSpace(
  dimensions: Dimensions,
  recipe: RecipeDescription,
  models: readonly unknown[],
): SearchSpace {
  if (dimensions.model?.when)
    throw invalidSpec('search.space.model has a condition, but every trial needs a model. Drop it.', [
      'search',
      'space',
      'model',
    ]);
  const parameters = checkEach(Object.entries(dimensions), ([name, dimension]): Parameter => {
    const owners = ownersOf(recipe, models, name);
    const schemas = owners.map((model): z.ZodType => schemaOf(recipe, model).shape[name]);
    const ownership = owners.length < models.length ? [['model', owners] as const] : [];
    return {
      name,
      distribution: checkedDistribution(name, dimension, schemas),
      when: [...ownership, ...conditionsOf(dimension)],
    };
  });
  return toSpace(parameters);
}

/** `schemas` has the parameter's schema in each model of the sweep that has it. */
function checkedDistribution(name: string, dimension: Dimension, schemas: z.ZodType[]): Distribution {
  const types = schemas.map((schema) => typesOf(toJsonSchema(schema)));
  const isNumeric = types.every((allowed) => allowed.includes('number') || allowed.includes('integer'));
  const isWhole = isNumeric && types.some((allowed) => !allowed.includes('number'));
  const distribution = toDistribution(name, dimension, isWhole);
  if (distribution.kind === 'range' && !isNumeric) {
    throw invalidSpec(`search.space.${name} is a range, but ${name} is not a number. List its values.`, [
      'search',
      'space',
      name,
    ]);
  }
  // The ends and every value, not only what is drawn: whether a spec is valid must not depend on luck.
  const samples: [string, unknown][] =
    distribution.kind === 'range'
      ? Object.entries({ min: distribution.min, max: distribution.max })
      : distribution.values.map((value, index) => [`values.${index}`, value]);
  for (const schema of name === 'model' ? [] : schemas) {
    for (const [place, value] of samples)
      parseWith(schema, value, 'invalid-spec', ['search', 'space', name, place]);
  }
  return distribution;
}

function typesOf({ type, anyOf = [] }: z.core.JSONSchema.JSONSchema): unknown[] {
  return [type, ...anyOf.map(typesOf)].flat();
}
