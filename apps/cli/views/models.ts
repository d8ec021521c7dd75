import type { ModelRecord } from '#client';
import {
  fields,
  fittedTable,
  formatDataset,
  formatMetric,
  formatPairs,
  formatTime,
  table,
} from './format.ts';

const SPLIT = /^(train|val|test)_/;
const PROTOCOL = 'protocol_';

export function metricOf({ metrics }: Pick<ModelRecord, 'metrics'>, key: string): string {
  return formatMetric(Object.hasOwn(metrics, key) ? metrics[key] : undefined);
}

/** A column for each baseline, with its test score on the very data and protocol of each model. */
export function baselineColumns(models: readonly ModelRecord[]): {
  headings: string[];
  cellsOf(model: ModelRecord): string[];
} {
  const headings = [...new Set(models.flatMap(({ baseline }) => baseline ?? []))];
  return {
    headings,
    cellsOf: (model) => headings.map((name) => metricOf(model, `test_${name}_${measureOf(model)}`)),
  };
}

/** The objective without its split, such as `ap`. With no objective, the first that was measured on held-out data. */
function measureOf({ objective, metrics }: ModelRecord): string {
  const heldOut = Object.keys(metrics).find((key) => /^(val|test)_/.test(key));
  return (objective?.metric ?? heldOut ?? '').replace(SPLIT, '');
}

function metricsBySplit({ metrics }: ModelRecord): Record<string, string> {
  const bySplit = new Map<string, Record<string, number>>();
  for (const [key, value] of Object.entries(metrics)) {
    const split = SPLIT.exec(key)?.[1] ?? 'metrics';
    bySplit.set(split, { ...bySplit.get(split), [key]: value });
  }
  return Object.fromEntries(
    [...bySplit].map(([split, values]) => [split, formatPairs(values, formatMetric)]),
  );
}

/** A row for each measure, with the model's scores and then the baseline's. */
function scoreTable(model: ModelRecord, baseline: string): string[] {
  const splits = ['train_', 'val_', 'test_', ''];
  const prefixes = [...splits, ...splits.map((split) => `${split}${baseline}_`)];
  const longestFirst = prefixes.toSorted((a, b) => b.length - a.length);
  const parts = Object.keys(model.metrics).map((key) => {
    const prefix = longestFirst.find((each) => key.startsWith(each))!;
    return { prefix, measure: key.slice(prefix.length) };
  });
  const columns = prefixes.filter((each) => parts.some(({ prefix }) => prefix === each));
  const measures = [...new Set(parts.map(({ measure }) => measure))];
  return table([
    ['', ...columns.map((prefix) => prefix.replaceAll('_', ' '))],
    ...measures.map((measure) => [measure, ...columns.map((prefix) => metricOf(model, prefix + measure))]),
  ]);
}

function describeTraining({ dataset, device, recipe, step }: ModelRecord): string {
  const place = [dataset && `on ${formatDataset(dataset)}`, device && `with ${device}`]
    .filter(Boolean)
    .join(' ');
  return [place, step > 0 && `weights of ${recipe ? 'epoch' : 'step'} ${step}`].filter(Boolean).join(', ');
}

export function describeModel(model: ModelRecord, title = 'Model'): string[] {
  const tags = Object.entries(model.tags);
  const protocol = tags.filter(([key]) => key.startsWith(PROTOCOL));
  return fields(`${title}: ${model.name} (${model.id})`, {
    ...(model.baseline ? { scores: scoreTable(model, model.baseline) } : metricsBySplit(model)),
    protocol: formatPairs(
      Object.fromEntries(protocol.map(([key, value]) => [key.slice(PROTOCOL.length), value])),
    ),
    params: formatPairs(model.params),
    recipe: model.recipe,
    trained: describeTraining(model),
    provisional: model.provisional ? 'its task has not succeeded, so it is not ranked' : null,
    architecture: model.architectureName,
    files: model.files.map(({ name }) => name).join('  '),
    from: model.inputModelId && `model ${model.inputModelId}`,
    task: model.taskId,
    versions: formatPairs(model.versions),
    tags: formatPairs(Object.fromEntries(tags.filter((tag) => !protocol.includes(tag)))),
    created: formatTime(model.createdAt),
  });
}

/** Each model by its own objective, so that the table is no wider for holding several recipes. */
export function modelTable(models: readonly ModelRecord[]): string[] {
  const baselines = baselineColumns(models);
  return fittedTable([
    ['id', 'name', 'dataset', 'metric', 'val', 'test', ...baselines.headings, 'created'],
    ...models.map((model) => [
      model.id,
      model.name,
      formatDataset(model.dataset),
      measureOf(model),
      ...['val', 'test'].map((split) => metricOf(model, `${split}_${measureOf(model)}`)),
      ...baselines.cellsOf(model),
      formatTime(model.createdAt),
    ]),
  ]);
}
