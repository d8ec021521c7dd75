import { isModel, type Leaderboard, type LeaderboardRow, type RankedRecord } from '#client';
import { stringifyJson } from '#protocol/wire';
import { fittedTable, formatDataset, formatMetric, formatValue, wrap } from './format.ts';
import { baselineColumns, describeModel, metricOf } from './models.ts';
import { describeTask } from './work.ts';

const SHOWN_PARAMS = 6;

type Column = [heading: string, cell: (row: LeaderboardRow) => string];

/** Such as `val_loss` or `last val_loss`. */
export function criterionOf({ metric, by }: Leaderboard): string {
  return by === 'own' ? metric : `${by} ${metric}`;
}

export function describeBest(record: RankedRecord, qualifier = ''): string[] {
  if (isModel(record)) return describeModel(record, `Best model${qualifier}`);
  const [, ...details] = describeTask(record);
  return [`Best task${qualifier}: ${record.name} (${record.id}), which has no model`, ...details];
}

const formatInterval = ({ interval }: LeaderboardRow): string =>
  interval?.map(formatMetric).join(' to ') ?? '-';

/** What the winner's own score does not tell, where there are repeats. */
export function describeRepeats({ items: [first, second], metric, lead }: Leaderboard): string[] {
  if (!first || (first.count === 1 && (second?.count ?? 1) === 1)) return [];
  const spread = `deviation ${formatMetric(first.deviation ?? undefined)}, 95% interval ${formatInterval(first)}`;
  const mean = `Its configuration has the best mean ${metric}: ${formatMetric(first.mean)} over ${first.count} seeds`;
  return ['', ...(first.count > 1 ? [mean, `(${spread}).`] : []), ...(lead ? [lead.message] : [])];
}

function varies(rows: readonly LeaderboardRow[], valueOf: (row: LeaderboardRow) => unknown): boolean {
  return new Set(rows.map((row) => stringifyJson(valueOf(row) ?? null))).size > 1;
}

const paramOf = ({ params }: LeaderboardRow, key: string): unknown =>
  Object.hasOwn(params, key) ? params[key] : undefined;

/** A row's test score would be its luckiest seed's, so it is shown only where each row is one run. */
function scoreColumns({ items, metric }: Leaderboard): { columns: Column[]; legend: string[] } {
  if (items.some(({ count }) => count > 1)) {
    const columns: Column[] = [
      ['mean', ({ mean }) => formatMetric(mean)],
      ['deviation', ({ deviation }) => formatMetric(deviation ?? undefined)],
      ['95% interval', formatInterval],
      ['seeds', ({ count }) => String(count)],
    ];
    return { columns, legend: [] };
  }
  const twin = metric.replace(/^(train|val)_/, 'test_');
  const hasTwin = twin !== metric && items.some(({ best }) => Object.hasOwn(best.metrics, twin));
  const baselines = baselineColumns(items.map(({ best }) => best).filter(isModel));
  const columns: Column[] = [
    [metric, ({ mean }) => formatMetric(mean)],
    ...(hasTwin ? [[twin, ({ best }) => metricOf(best, twin)] satisfies Column] : []),
    ...baselines.headings.map((name, i): Column => [
      name,
      ({ best }) => (isModel(best) ? baselines.cellsOf(best)[i]! : '-'),
    ]),
  ];
  return {
    columns,
    legend: baselines.headings.map((name) => `The column ${name} is that baseline's ${twin}.`),
  };
}

/** With the parameters that were `searched`, or else those that differ. A narrow terminal does without the ids. */
export function describeLeaderboard(board: Leaderboard, searched?: readonly string[]): string[] {
  const { items, hasMore, lead } = board;
  const keys = [...new Set(items.flatMap(({ params }) => Object.keys(params)))];
  const shown =
    searched?.filter((key) => keys.includes(key)) ??
    keys.filter((key) => varies(items, (row) => paramOf(row, key))).slice(0, SHOWN_PARAMS);
  const scores = scoreColumns(board);
  const dataset: Column = ['dataset', ({ best }) => formatDataset(best.dataset)];
  const epoch: Column = ['epoch', ({ best }) => (isModel(best) ? String(best.step) : '-')];
  const columns: Column[] = [
    ['name', ({ best }) => best.name],
    ...scores.columns,
    ...(varies(items, dataset[1]) ? [dataset] : []),
    ...shown.map((key): Column => [key, (row) => formatValue(paramOf(row, key))]),
    ...(items.every(({ best, count }) => best.recipe && count === 1) ? [epoch] : []),
    [items.every(({ best }) => isModel(best)) ? 'model id' : 'id', ({ best }) => best.id],
  ];
  return [
    `Leaderboard by ${criterionOf(board)}${hasMore ? ` (the first ${items.length})` : ''}`,
    ...fittedTable([
      ['#', ...columns.map(([heading]) => heading)],
      ...items.map((row, i) => [String(i + 1), ...columns.map(([, cell]) => cell(row))]),
    ]),
    ...scores.legend,
    ...(lead ? wrap(lead.message, 0) : []),
  ];
}
