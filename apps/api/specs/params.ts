import type { z } from 'zod';
import { invalidSpec, parseWith, quote, suggest } from '#protocol';
import type { Params, RecipeDescription } from '#protocol';

/** The schema of the model that `model` names, once it is sure to have all of these parameters. */
export function modelSchema(
  recipe: RecipeDescription,
  model: unknown,
  names: readonly string[],
): z.ZodObject {
  const models = Object.keys(recipe.models);
  if (typeof model !== 'string' || !models.includes(model)) {
    const hint = suggest(typeof model === 'string' ? model : '', models);
    throw invalidSpec(`Recipe ${recipe.name} has no model ${quote(model)}. ${hint}`);
  }
  const has = (owner: string, name: string): boolean =>
    Object.hasOwn(recipe.models[owner]!.params.shape, name);
  const schema = recipe.models[model]!.params;
  const unknown = names.find((name) => !has(model, name));
  if (unknown === undefined) return schema;
  const owners = models.filter((other) => has(other, unknown));
  const hint =
    owners.length > 0
      ? `It is for ${owners.join(', ')}. Drop it, or change the model.`
      : suggest(unknown, Object.keys(schema.shape));
  throw invalidSpec(`Model ${model} has no parameter ${quote(unknown)}. ${hint}`);
}

/** With every default filled in, so that a task's record says in full how it ran. */
export function completeParams(recipe: RecipeDescription, given: Params): Params {
  const params = { model: recipe.defaultModel, ...given };
  return parseWith(modelSchema(recipe, params.model, Object.keys(params)), params, 'invalid-spec', [
    'params',
  ]);
}
