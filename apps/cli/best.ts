import { type BestQuery, type ModelRecord, type ProjectClient, stringifyJson, type Where } from '#client';
import { note } from './output.ts';
import { shellWord } from './views/format.ts';

/** The best model with the metric that chose it. It says so where a project's models are not all alike. */
export async function findBest(
  { models }: ProjectClient,
  query: BestQuery,
): Promise<{ model: ModelRecord; metric?: string }> {
  const { where = {} } = query;
  const model = (await models.best(query)) as ModelRecord;
  const newest = async (filter: Where): Promise<ModelRecord | undefined> =>
    (await models.list({ where: { $and: [where, filter] }, limit: 1 })).items[0];
  const option = (filter: Where): string => `--where ${shellWord(stringifyJson({ ...where, ...filter }))}`;
  const { recipe, dataset } = model;

  const { validationObjective } = await import('#protocol');
  const metric = query.metric ?? validationObjective((await newest({ recipe })) ?? model)?.metric;
  const rivals = { [`metrics.${metric}`]: { $exists: true }, ...(query.metric === undefined && { recipe }) };
  const [unranked, elsewhere] = await Promise.all([
    query.metric === undefined && newest({ recipe: { $ne: recipe } }),
    dataset && newest({ ...rivals, 'dataset.name': { $ne: dataset.name } }),
  ]);
  if (unranked) {
    note(`Only models of ${recipe}, the newest one's recipe, are ranked.`);
    note(`For another recipe: ${option({ recipe: unranked.recipe })}`);
  }
  if (elsewhere) {
    note(
      `Models of several datasets are ranked together. For one: ${option({ 'dataset.name': elsewhere.dataset?.name })}`,
    );
  }
  return { model, metric };
}
