/** Columns that several lists have. */
import type { RankedRecord } from '#protocol';
import { formatMetric, formatTime, formatValue, own, tellingKeys } from '../logic/format.ts';
import { datasetLink } from './records.tsx';
import type { Column } from './table.tsx';

type Run = Pick<RankedRecord, 'objective' | 'metrics' | 'params'>;

const MOST_METRICS = 4;
const MOST_PARAMS = 4;

export const testTwin = (metric: string): string => metric.replace(/^(train|val)_/, 'test_');

export const createdColumn: Column<{ createdAt: string }> = {
  key: 'createdAt',
  title: 'Created',
  sortable: true,
  cell: ({ createdAt }) => formatTime(createdAt).slice(0, -3),
};

export const datasetColumn: Column<Pick<RankedRecord, 'dataset'>> = {
  key: 'dataset.name',
  title: 'Dataset',
  sortable: true,
  cell: ({ dataset }) => datasetLink(dataset) ?? '-',
};

/** The objectives with their test scores, or else the first metrics; then parameters that differ. */
export function runColumns(rows: readonly Run[]): Column<Run>[] {
  const chosen = rows.flatMap(({ objective, metrics }) =>
    (objective ? [objective.metric, testTwin(objective.metric)] : Object.keys(metrics).slice(0, 2)).filter(
      (key) => Object.hasOwn(metrics, key),
    ),
  );
  const params = tellingKeys(rows.map((row) => row.params));
  return [
    ...[...new Set(chosen)].slice(0, MOST_METRICS).map((key): Column<Run> => ({
      key: `metrics.${key}`,
      title: key,
      numeric: true,
      sortable: true,
      cell: ({ metrics }) => formatMetric(own(metrics, key)),
    })),
    ...params.slice(0, MOST_PARAMS).map((key): Column<Run> => ({
      key: `params.${key}`,
      title: key,
      sortable: true,
      cell: (row) => formatValue(own(row.params, key)),
    })),
  ];
}
