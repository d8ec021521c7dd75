import { type ReactNode, useContext } from 'react';
import type { DatasetRecord, RecipeRecord } from '#protocol';
import { Card } from '../../components/basics.tsx';
import { formatDataset, own } from '../../logic/format.ts';
import { type Edit, fieldsAt, valueAt } from './draft.ts';
import { Field, FormContext } from './fields.tsx';
import { Parameters, type Schema } from './parameters.tsx';

const schemasOf = (recipe: RecipeRecord | undefined, model: unknown): Record<string, Schema> =>
  (recipe &&
    (own(recipe.models, String(model ?? recipe.defaultModel))?.params.properties as Record<
      string,
      Schema
    >)) ??
  {};

function Search(): ReactNode {
  return (
    <Card title="Search">
      <Field
        path={['search', 'algorithm']}
        choices={['tpe', 'random', 'grid']}
        about="tpe learns from earlier trials. grid tries every combination of listed values"
      />
      <Field path={['search', 'trials']} about="How many configurations to try" />
      <Field path={['search', 'seeds']} fallback="1" about="How many seeds each is trained with" />
      <Field
        path={['search', 'pruner']}
        fallback="none"
        choices={['asha', 'median']}
        about="Stops trials that fall behind"
      />
    </Card>
  );
}

export function SpecForm({
  recipes,
  datasets,
}: {
  recipes: readonly RecipeRecord[];
  datasets: readonly DatasetRecord[];
}): ReactNode {
  const { spec, edit } = useContext(FormContext);
  const recipe = recipes.find(({ name }) => name === spec.recipe);
  const model = valueAt(spec, ['params', 'model']);
  /** Drops what the new model has no use for. */
  const switchTo = (next: RecipeRecord | undefined, nextModel: unknown): void => {
    const known = schemasOf(next, nextModel);
    const strays = [['params'], ['search', 'space']].flatMap((path) =>
      Object.keys(fieldsAt(spec, path))
        .filter((key) => !Object.hasOwn(known, key))
        .map((key): Edit => [[...path, key], undefined]),
    );
    edit(...strays, [['recipe'], next?.name], [['params', 'model'], nextModel]);
  };
  const isRecipe =
    spec.script === undefined && [undefined, 'train', 'fine-tune'].includes(spec.kind as string);
  const given = Object.keys(fieldsAt(spec, ['params']));
  return (
    <div className="stack">
      <Card title="What to run">
        <Field
          path={['dataset']}
          isText
          choices={[...new Set(datasets.map(({ name }) => name)), ...datasets.map(formatDataset)]}
          about="A name alone is its newest version"
        />
        {isRecipe && (
          <Field
            path={['recipe']}
            isText
            choices={recipes.map(({ name }) => name)}
            about={recipe?.description}
            onChoose={(name) =>
              switchTo(
                recipes.find((each) => each.name === name),
                undefined,
              )
            }
          />
        )}
        {recipe && (
          <Field
            path={['params', 'model']}
            isText
            fallback={recipe.defaultModel}
            choices={Object.keys(recipe.models)}
            about={own(recipe.models, String(model ?? recipe.defaultModel))?.description}
            onChoose={(next) => switchTo(recipe, next)}
          />
        )}
        {spec.script !== undefined && (
          <Field path={['script']} about="It runs in the folder that was stored with the original" />
        )}
        {(recipe?.startsFrom || spec.from_model !== undefined) && (
          <Field path={['from_model']} about="A model's id, or an @alias in quotes" />
        )}
        <Field path={['name']} isText fallback="made up" />
        <Field path={['queue']} isText fallback="default" />
      </Card>
      {spec.search !== undefined && <Search />}
      {(recipe || given.length > 0) && (
        <Card title="Parameters">
          <Parameters
            schemas={
              recipe
                ? schemasOf(recipe, model)
                : Object.fromEntries(
                    [...given, ...Object.keys(fieldsAt(spec, ['search', 'space']))].map((name) => [name, {}]),
                  )
            }
          />
        </Card>
      )}
    </div>
  );
}
