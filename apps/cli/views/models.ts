import type { ModelRecord, Objective } from '#client';
import {
  fields,
  formatDataset,
  formatMetric,
  formatPairs,
  formatTime,
  formatValue,
  table,
} from './format.ts';

/** The metric that ranks, and beside a validation metric its test twin. */
function shownMetrics(objectives: readonly (Objective | null)[]): string[] {
  const metrics = objectives.flatMap((objective) => objective?.metric ?? []);
  return [...new Set(metrics.flatMap((metric) => [metric, metric.replace(/^val_/, 'test_')]))];
}

export function metricOf({ metrics }: Pick<ModelRecord, 'metrics'>, key: string): string {
  return formatMetric(Object.hasOwn(metrics, key) ? metrics[key] : undefined);
}

export function describeModel(model: ModelRecord, title = 'Model'): string[] {
  const bySplit = new Map<string, Record<string, number>>();
  for (const [key, value] of Object.entries(model.metrics)) {
    const split = /^(train|val|test)_/.exec(key)?.[1] ?? 'metrics';
    bySplit.set(split, { ...bySplit.get(split), [key]: value });
  }
  return fields(`${title}: ${model.name} (${model.id})`, {
    ...Object.fromEntries(
      [...bySplit].map(([split, metrics]) => [split, formatPairs(metrics, formatMetric)]),
    ),
    params: formatPairs(model.params),
    trained: `on ${formatDataset(model.dataset)} with ${model.device}, weights of epoch ${model.step}`,
    task: model.taskId,
    versions: formatPairs(model.versions),
    tags: formatPairs(model.tags),
    created: formatTime(model.createdAt),
  });
}

export function modelTable(models: readonly ModelRecord[]): string[] {
  const metrics = shownMetrics(models.map(({ objective }) => objective));
  return table([
    ['id', 'name', 'dataset', ...metrics, 'created'],
    ...models.map((model) => [
      model.id,
      model.name,
      formatDataset(model.dataset),
      ...metrics.map((key) => metricOf(model, key)),
      formatTime(model.createdAt),
    ]),
  ]);
}

/** Ranked models, with the parameters that were searched. A narrow terminal does without their ids. */
export function leaderboard(
  models: readonly ModelRecord[],
  objective: Objective,
  searched: string[],
): string[] {
  const metrics = shownMetrics([objective]);
  const rows = [
    ['#', 'name', ...metrics, ...searched, 'epoch', 'model id'],
    ...models.map((model, i) => [
      String(i + 1),
      model.name,
      ...metrics.map((key) => metricOf(model, key)),
      ...searched.map((key) => formatValue(model.params[key])),
      String(model.step),
      model.id,
    ]),
  ];
  const whole = table(rows);
  const fits = whole.every(({ length }) => length <= (process.stdout.columns || Infinity));
  return fits ? whole : table(rows.map((row) => row.slice(0, -1)));
}
