import type { z } from 'zod';
import { hasErrorCode, invalidSpec, parseWith, quote, suggest } from '#protocol';
import type { Params, RecipeDescription } from '#protocol';
import { checkBoth, checkEach } from './faults.ts';

export function schemaOf(recipe: RecipeDescription, model: unknown): z.ZodObject {
  if (typeof model === 'string' && Object.hasOwn(recipe.models, model)) return recipe.models[model]!.params;
  const hint = suggest(typeof model === 'string' ? model : '', Object.keys(recipe.models));
  throw invalidSpec(`Recipe ${recipe.name} has no model ${quote(model)}. ${hint}`, ['params', 'model']);
}

/** Those of `models` that have the parameter. It is refused if none has. */
export function ownersOf(recipe: RecipeDescription, models: readonly unknown[], name: string): unknown[] {
  const has = (model: unknown): boolean => Object.hasOwn(schemaOf(recipe, model).shape, name);
  const owners = models.filter(has);
  if (owners.length > 0) return owners;
  const others = Object.keys(recipe.models).filter(has);
  const known = new Set(models.flatMap((model) => Object.keys(schemaOf(recipe, model).shape)));
  const hint =
    others.length > 0
      ? `It is for ${others.join(', ')}. Drop it, or change the model.`
      : hintFor(name, known);
  const subject = models.length > 1 ? `Models ${models.join(', ')} have` : `Model ${models[0]} has`;
  throw invalidSpec(`${subject} no parameter ${quote(name)}. ${hint}`, ['params', name]);
}

function hintFor(name: string, known: ReadonlySet<string>): string {
  const stem = name.replace(/_(min|max)$/, '');
  if (!known.has(stem)) return suggest(name, [...known]);
  return `For a range, give the numbers ${stem}_min and ${stem}_max, and no ${stem}.`;
}

/** With every default filled in, so that a task's record says in full how it ran. A group's unset keys say nothing. */
export function completeParams(recipe: RecipeDescription, given: Params): Params {
  const params = { model: recipe.defaultModel, ...given };
  const schema = schemaOf(recipe, params.model);
  const isKnown = (name: string): boolean => Object.hasOwn(schema.shape, name);
  const known = Object.fromEntries(Object.entries(params).filter(([name]) => isKnown(name)));
  const [, parsed] = checkBoth(
    () => checkEach(Object.keys(params), (name) => ownersOf(recipe, [params.model], name)),
    () => parseWith(schema, known, 'invalid-spec', ['params']),
  );
  const complete = Object.entries(parsed);
  return Object.fromEntries(
    complete.filter(([name, value]) => value !== null || !schema.shape[name].meta()?.group),
  );
}

/** Undefined if the recipe refuses them. */
export function validParams(recipe: RecipeDescription | undefined, given: Params): Params | undefined {
  try {
    return recipe && completeParams(recipe, given);
  } catch (error) {
    if (hasErrorCode(error, 'invalid-spec')) return undefined;
    throw error;
  }
}
