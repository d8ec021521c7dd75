import type { RecipeRecord } from '#client';
import { formatValue, indent, table, wrap } from './format.ts';

type Parameters = Record<string, { default?: unknown; description?: string; group?: string }>;
type Row = [name: string, fallback: string, description: string, group?: string];

/** Its later lines are indented. */
function paragraph(text: string): string[] {
  const [first = '', ...rest] = wrap(text, 4);
  return [first, ...indent(rest)];
}

function rowsOf({ params }: RecipeRecord['models'][string]): Row[] {
  return Object.entries((params.properties ?? {}) as Parameters)
    .filter(([key]) => key !== 'model')
    .map(([key, schema]) => [key, formatValue(schema.default), schema.description ?? '', schema.group]);
}

function section(heading: string, rows: readonly Row[]): string[] {
  const widthOf = (column: 0 | 1): number => Math.max(...rows.map((row) => row[column].length));
  const margin = widthOf(0) + widthOf(1) + 8;
  const lines = rows.flatMap(([name, fallback, description]) =>
    wrap(description, margin).map((line, i) => (i === 0 ? [name, fallback, line] : ['', '', line])),
  );
  return ['', ...paragraph(heading), ...indent(table(lines))];
}

/** A parameter that is the same in every model is listed once. */
export function describeRecipe(recipe: RecipeRecord): string[] {
  const { name, description, defaultModel, metrics, objective, startsFrom, baseline } = recipe;
  const models = Object.entries(recipe.models).map(([model, about]) => ({
    heading: `${model}${model === defaultModel ? ' (default)' : ''}: ${about.description}`,
    rows: rowsOf(about),
  }));
  const isShared = (row: Row): boolean =>
    (models.length > 1 || row[3] !== undefined) &&
    models.every(({ rows }) => rows.some((other) => other.join() === row.join()));
  const shared = models[0]?.rows.filter(isShared) ?? [];
  const groups = [...new Set(shared.map(([, , , group]) => group))].filter((group) => group !== undefined);
  const inGroup = (wanted?: string): Row[] => shared.filter(([, , , group]) => group === wanted);
  const facts = [
    `Metrics: ${metrics.join(', ')}`,
    `Objective: ${objective.goal} ${objective.metric}`,
    ...(baseline ? [`Baseline: ${baseline}, scored beside every model`] : []),
    ...(startsFrom ? [`Starts from: a stored model of ${startsFrom}, which from_model names`] : []),
  ];
  return [
    ...paragraph(`${name}: ${description}`),
    ...indent([
      ...facts.flatMap(paragraph),
      ...(inGroup().length > 0 ? section('Every model:', inGroup()) : []),
      ...models.flatMap(({ heading, rows }) =>
        section(
          heading,
          rows.filter((row) => !isShared(row)),
        ),
      ),
      ...groups.flatMap((group) => section(`The ${group}:`, inGroup(group))),
    ]).map((line) => line.trimEnd()),
  ];
}
