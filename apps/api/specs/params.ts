import type { z } from 'zod';
import { hasErrorCode, invalidSpec, parseWith, quote, suggest } from '#protocol';
import type { Params, RecipeDescription } from '#protocol';

export function schemaOf(recipe: RecipeDescription, model: unknown): z.ZodObject {
  if (typeof model === 'string' && Object.hasOwn(recipe.models, model)) return recipe.models[model]!.params;
  const hint = suggest(typeof model === 'string' ? model : '', Object.keys(recipe.models));
  throw invalidSpec(`Recipe ${recipe.name} has no model ${quote(model)}. ${hint}`);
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
  throw invalidSpec(`${subject} no parameter ${quote(name)}. ${hint}`);
}

function hintFor(name: string, known: ReadonlySet<string>): string {
  const stem = name.replace(/_(min|max)$/, '');
  if (!known.has(stem)) return suggest(name, [...known]);
  return `For a range, give the numbers ${stem}_min and ${stem}_max, and no ${stem}.`;
}

/** With every default filled in, so that a task's record says in full how it ran. A group's unset keys say nothing. */
export function completeParams(recipe: RecipeDescription, given: Params): Params {
  const params = { model: recipe.defaultModel, ...given };
  for (const name of Object.keys(params)) ownersOf(recipe, [params.model], name);
  const schema = schemaOf(recipe, params.model);
  const complete = Object.entries(parseWith(schema, params, 'invalid-spec', ['params']));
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
