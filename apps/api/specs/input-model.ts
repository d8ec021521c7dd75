/** From a spec's `from_model` or `model` to the stored model that it means. */
import { hasErrorCode, inferGoal, invalidSpec, quote, validationObjective } from '#protocol';
import type { ModelQuery, ModelRecord, ModelReference, RecipeDescription, Where } from '#protocol';
import type { Store } from '#store';
import { objectiveOf } from './recipes.ts';

type Recipes = readonly RecipeDescription[];

interface Wanted {
  /** The spec's key that holds the reference, for errors. */
  key?: string;
  /** A query chooses among their models alone. Whether a named model fits is for the caller to check. */
  recipes?: Recipes;
}

export async function resolveModel(
  store: Store,
  project: string,
  reference: ModelReference,
  { key = 'from_model', recipes = [] }: Wanted = {},
): Promise<ModelRecord> {
  try {
    return await (typeof reference === 'string'
      ? byName(store, project, reference, recipes)
      : byQuery(store, project, reference, recipes));
  } catch (error) {
    if (!hasErrorCode(error, 'not-found', 'invalid-request', 'invalid-spec')) throw error;
    throw invalidSpec(`In ${key}: ${error.message}`, [key]);
  }
}

async function byName(
  store: Store,
  project: string,
  reference: string,
  recipes: Recipes,
): Promise<ModelRecord> {
  const id = await store.ranking.aliases.resolve(project, reference);
  const [model] = (await store.models.list(project, { where: { id } })).items;
  if (model) return model;
  const problem = `Project ${quote(project)} has no model ${id}.`;
  throw invalidSpec(`${problem} Name a ${modelOf(recipes)}; \`runyard model list\` shows the ids.`);
}

async function byQuery(
  { models, ranking }: Store,
  project: string,
  query: ModelQuery,
  recipes: Recipes,
): Promise<ModelRecord> {
  const among = {
    provisional: false,
    ...(recipes.length > 0 && { recipe: { $in: recipes.map(({ name }) => name) } }),
  };
  const first = async (where: Where, sort?: string[]): Promise<ModelRecord | undefined> =>
    (await models.list(project, { where: { $and: [where, among] }, sort, limit: 1 })).items[0];
  const { where = {} } = query;
  const newest = await first(where);
  const sort = orderOf(query, recipes, newest);
  if (!newest) {
    throw invalidSpec(
      (await first({}))
        ? `No ${modelOf(recipes)} matches ${quote(where)}. Loosen where; \`runyard model list\` shows the models.`
        : `Project ${quote(project)} has no ${modelOf(recipes)} yet. Train one first.`,
    );
  }
  // Recipes share metrics' names, but one's score says nothing about another's.
  const rivals = query.sort === undefined && query.metric === undefined ? { recipe: newest.recipe } : {};
  // Without a value to sort by, which model comes first would be chance.
  const field = fieldOf(sort[0]!);
  const isRanked = { [field]: { $nin: field.startsWith('metrics.') ? [null, NaN] : [null] } };
  const goal = sort[0]!.startsWith('-') ? 'max' : 'min';
  // As `runyard best` does, so that a lucky seed does not win.
  const leader = await (query.sort === undefined && field.startsWith('metrics.')
    ? ranking.leader(
        project,
        { metric: field.slice('metrics.'.length), goal },
        { $and: [where, among, rivals] },
      )
    : first({ $and: [where, rivals, isRanked] }, sort));
  if (leader) return leader;
  throw invalidSpec(`No matching ${modelOf(recipes)} has a value for ${quote(field)}. Rank by another.`);
}

/** As asked; or else by the validation metric; or, for models that have none, the newest first. */
function orderOf(
  { sort, metric, goal }: ModelQuery,
  recipes: Recipes,
  newest: ModelRecord | undefined,
): string[] {
  const recipe = recipes.find(({ name }) => name === newest?.recipe) ?? recipes[0];
  const refuseUnknown = (name: string): void => {
    if (recipe && !recipes.some(({ metrics }) => metrics.includes(name)))
      objectiveOf(recipe, { metric: name });
  };
  if (sort !== undefined) {
    const terms = [sort].flat();
    const metrics = terms.flatMap((term) => /^metrics\.(.*)$/s.exec(fieldOf(term))?.[1] ?? []);
    metrics.forEach(refuseUnknown);
    return terms;
  }
  const usual = (newest && validationObjective(newest)) ?? recipe?.objective;
  const name = metric ?? usual?.metric;
  if (name === undefined) return ['-createdAt'];
  refuseUnknown(name);
  const usualGoal = [usual, newest?.objective].find((each) => each?.metric === name)?.goal ?? inferGoal(name);
  return [`${(goal ?? usualGoal) === 'max' ? '-' : ''}metrics.${name}`];
}

function fieldOf(sortTerm: string): string {
  return sortTerm.replace(/^[-+ ]/, '');
}

function modelOf(recipes: Recipes): string {
  return recipes.length > 0 ? `model of ${recipes.map(({ name }) => name).join(' or ')}` : 'model';
}
