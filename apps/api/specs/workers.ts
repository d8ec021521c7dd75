import { type DatasetRecord, invalidSpec, type Params, type RecipeDescription } from '#protocol';

/** Gives a check of complete parameters, which throws if they cannot be trained on so many workers. */
export function workersCheck(
  recipe: RecipeDescription,
  dataset: DatasetRecord,
  workers = 1,
): (params: Params) => void {
  if (workers === 1) return () => {};
  if (!recipe.workersProblem)
    throw invalidSpec(`Recipe ${recipe.name} trains on one worker only. Drop workers.`, ['workers']);
  return (params) => {
    const problem = recipe.workersProblem?.(params, dataset, workers);
    if (!problem) return;
    throw invalidSpec(`${workers} workers cannot train on ${dataset.name}@${dataset.version}. ${problem}`, [
      'workers',
    ]);
  };
}
