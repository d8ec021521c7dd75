/** Whether a stored model can be used on a stored dataset, as far as their records tell. */
import { text } from 'node:stream/consumers';
import { classesIn, MANIFEST_FILE } from '#data';
import { invalidSpec, quote } from '#protocol';
import type { DatasetRecord, DatasetReference, ModelRecord, ModelUse, RecipeDescription } from '#protocol';
import type { Store } from '#store';
import { resolveDataset } from './input-dataset.ts';
import { findRecipe } from './recipes.ts';

const MAX_MANIFEST_BYTES = 64 * 2 ** 20;

export interface Catalog {
  store: Store;
  recipes: readonly RecipeDescription[];
}

/** `key` is the spec's key that names the model. */
export function recipeOf({ recipes }: Catalog, model: ModelRecord, key = 'from_model'): RecipeDescription {
  if (model.recipe !== null && model.weights) return findRecipe(recipes, model.recipe, key);
  throw invalidSpec(
    `Model ${model.id} was not made by a recipe, so only your own code can run it. ` +
      'Submit a script with from_model, which finds the model in RUNYARD_MODEL.',
    [key],
  );
}

/** The named dataset, or else the version that the model trained on. */
export async function datasetFor(
  { store }: Catalog,
  model: ModelRecord,
  named: DatasetReference | undefined,
): Promise<DatasetRecord> {
  const reference = named ?? (model.dataset && `${model.dataset.name}@${model.dataset.version}`);
  if (reference) return resolveDataset(store, model.project, reference);
  throw invalidSpec(`Model ${model.id} has no dataset of its own. Name one.`, ['dataset']);
}

async function classesOf(store: Store, { project, files }: DatasetRecord): Promise<string[] | undefined> {
  const manifest = files.find(
    ({ name, size }) =>
      [MANIFEST_FILE, `shared/${MANIFEST_FILE}`].includes(name) && size <= MAX_MANIFEST_BYTES,
  );
  return manifest && classesIn(await text((await store.blobs.open(project, manifest.sha256)).read()));
}

/** Features go by position, so other columns of the same number would give wrong answers and no error. */
async function columnProblem(
  store: Store,
  model: ModelRecord,
  dataset: DatasetRecord,
): Promise<string | undefined> {
  const { name, version } = model.dataset ?? dataset;
  const given = dataset.summary.featureNames;
  if (!Array.isArray(given) || (name === dataset.name && version === dataset.version)) return undefined;
  const [own] = (await store.datasets.list(model.project, { where: { name, version } })).items;
  const trained = own?.summary.featureNames;
  if (!Array.isArray(trained) || trained.length !== given.length) return undefined;
  const odd = trained.findIndex((each, i) => String(each).toLowerCase() !== String(given[i]).toLowerCase());
  if (odd < 0) return undefined;
  return (
    `Feature ${odd + 1} is ${quote(given[odd])}, but the model trained with ${quote(trained[odd])} there. ` +
    `Add the dataset again with the columns of ${name}@${version}: --feature-columns sets their order.`
  );
}

/** Without `use`, it checks only that the model can read the dataset. */
export async function requireFit(
  catalog: Catalog,
  model: ModelRecord,
  dataset?: DatasetRecord,
  use?: ModelUse,
): Promise<void> {
  const isScored = dataset && (use?.kind === 'validate' || use?.kind === 'test');
  const facts = isScored ? { ...dataset, classes: await classesOf(catalog.store, dataset) } : dataset;
  const problem =
    recipeOf(catalog, model).modelProblem?.(model.architecture, facts, use) ??
    (dataset && (await columnProblem(catalog.store, model, dataset)));
  if (!problem) return;
  const place = dataset ? ` on ${dataset.name}@${dataset.version}` : '';
  throw invalidSpec(`For model ${model.id}${place}: ${problem}`, [dataset ? 'dataset' : 'model']);
}
