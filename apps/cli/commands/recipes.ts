import type { Command } from 'commander';
import type { RecipeRecord } from '#client';
import { setting } from '#local';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { report } from '../output.ts';
import { describeRecipe } from '../views/recipes.ts';

/** A named hub may be of another release. This one's recipes need no stack. */
async function knownRecipes(): Promise<RecipeRecord[]> {
  if (setting('RUNYARD_URL')) return withHub(({ client }) => client.recipes());
  const [{ recipes }, { toRecipeRecord }] = await Promise.all([import('#train'), import('#protocol')]);
  return recipes.map(toRecipeRecord);
}

/** The recipe of this name, or else the recipes that have this model, with only that model. */
async function narrow(recipes: RecipeRecord[], name: string): Promise<RecipeRecord[]> {
  const matches = recipes.flatMap((recipe) => {
    if (recipe.name === name) return [recipe];
    return Object.hasOwn(recipe.models, name)
      ? [{ ...recipe, models: { [name]: recipe.models[name]! } }]
      : [];
  });
  if (matches.length > 0) return matches;
  const { quote, suggest } = await import('#protocol');
  const names = recipes.flatMap((recipe) => [recipe.name, ...Object.keys(recipe.models)]);
  throw new CliError(
    'not-found',
    `No recipe or model is called ${quote(name)}. ${suggest(name, [...new Set(names)])}`,
  );
}

export function addRecipes(program: Command): void {
  program
    .command('recipes')
    .description('list the recipes, their models, and each parameter with its default')
    .argument('[name]', 'only this recipe or model')
    .argument('[model]', 'only this model of that recipe')
    .action(async (name: string | undefined, model: string | undefined) => {
      let recipes = await knownRecipes();
      for (const each of [name, model]) if (each !== undefined) recipes = await narrow(recipes, each);
      report(recipes, () => recipes.flatMap((recipe) => ['', ...describeRecipe(recipe)]).slice(1));
    });
}
