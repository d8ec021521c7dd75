/** From a spec's `from_model` to the stored model that it means. */
import { hasErrorCode, invalidSpec, quote } from '#protocol';
import type { ModelQuery, ModelRecord, RecipeDescription, TrainSpec } from '#protocol';
import type { Store } from '#store';
import { findRecipe, objectiveOf } from './recipes.ts';

type Models = Store['models'];

/** Null for a recipe that starts from no model. */
export async function resolveInputModel(
  { store, recipes }: { store: Store; recipes: readonly RecipeDescription[] },
  project: string,
  recipe: RecipeDescription,
  given: TrainSpec['from_model'],
): Promise<string | null> {
  if (recipe.startsFrom === undefined) {
    if (given === undefined) return null;
    throw invalidSpec(`Recipe ${recipe.name} does not start from a stored model. Drop from_model.`);
  }
  const source = findRecipe(recipes, recipe.startsFrom);
  if (given === undefined) {
    throw invalidSpec(
      `Recipe ${recipe.name} starts from a stored model of ${source.name}. Add from_model with its id, ` +
        `or "from_model: { metric: ${source.objective.metric} }" for the best one.`,
    );
  }
  try {
    const find =
      typeof given === 'string'
        ? byId(store.models, project, source, given)
        : byQuery(store, project, source, given);
    return (await find).id;
  } catch (error) {
    if (!hasErrorCode(error, 'not-found', 'invalid-request', 'invalid-spec')) throw error;
    throw invalidSpec(`In from_model: ${error.message}`);
  }
}

async function byId(
  models: Models,
  project: string,
  source: RecipeDescription,
  id: string,
): Promise<ModelRecord> {
  const [model] = (await models.list(project, { where: { id } })).items;
  if (model?.recipe === source.name) return model;
  const problem = model
    ? `Model ${id} was made by ${model.recipe}.`
    : `Project ${quote(project)} has no model ${id}.`;
  throw invalidSpec(`${problem} Name a model of ${source.name}; \`runyard model list\` shows the ids.`);
}

async function byQuery(
  { models, ranking }: Store,
  project: string,
  source: RecipeDescription,
  { where = {}, sort, metric = source.objective.metric, goal }: ModelQuery,
): Promise<ModelRecord> {
  const among = { recipe: source.name };
  const order = [sort ?? []].flat();
  const fields = order.map((term) => term.replace(/^[-+ ]/, ''));
  const metrics = fields.flatMap((field) => /^metrics\.(.*)$/s.exec(field)?.[1] ?? []);
  for (const name of metrics) objectiveOf(source, { metric: name });
  const [field = `metrics.${metric}`] = fields;
  // Without a value to sort by, which model comes first would be chance.
  const isRanked = { [field]: { $nin: field.startsWith('metrics.') ? [null, NaN] : [null] } };
  const first =
    sort === undefined
      ? await ranking.leader(project, objectiveOf(source, { metric, goal }), where, among)
      : (await models.list(project, { where: { $and: [where, isRanked] }, sort, limit: 1 }, among)).items[0];
  if (first) return first;

  const exists = async (query: ModelQuery['where']): Promise<boolean> =>
    (await models.list(project, { where: query, limit: 1 }, among)).items.length > 0;
  if (await exists(where)) {
    throw invalidSpec(
      `No matching model of ${source.name} has a value for ${quote(field)}. Rank by another.`,
    );
  }
  throw invalidSpec(
    (await exists({}))
      ? `No model of ${source.name} matches ${quote(where)}. Loosen where; \`runyard model list\` shows the models.`
      : `Project ${quote(project)} has no model of ${source.name} yet. Train one first.`,
  );
}
