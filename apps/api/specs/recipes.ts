import { inferGoal, invalidSpec, quote, suggest } from '#protocol';
import type { Objective, RecipeDescription, TrainSpec } from '#protocol';

export function findRecipe(
  recipes: readonly RecipeDescription[],
  name: string,
  key = 'recipe',
): RecipeDescription {
  const recipe = recipes.find((each) => each.name === name);
  if (recipe) return recipe;
  const names = recipes.map((each) => each.name);
  throw invalidSpec(`There is no recipe ${quote(name)}. ${suggest(name, names)}`, [key]);
}

export function objectiveOf(recipe: RecipeDescription, given: TrainSpec['objective']): Objective {
  const { metric, goal } = given ?? recipe.objective;
  if (!recipe.metrics.includes(metric)) {
    throw invalidSpec(
      `Recipe ${recipe.name} has no metric ${quote(metric)}. ${suggest(metric, recipe.metrics)}`,
      ['objective', 'metric'],
    );
  }
  return {
    metric,
    goal: goal ?? (metric === recipe.objective.metric ? recipe.objective.goal : inferGoal(metric)),
  };
}
