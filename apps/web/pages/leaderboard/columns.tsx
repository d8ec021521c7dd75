import type { ReactNode } from 'react';
import type { Leaderboard, LeaderboardRow, RankedRecord } from '#protocol';
import { testTwin } from '../../components/columns.tsx';
import { datasetLink, isModel, RankedLink } from '../../components/records.tsx';
import type { Column } from '../../components/table.tsx';
import {
  differingKeys,
  formatDataset,
  formatMetric,
  formatValue,
  keysOf,
  own,
  tellingKeys,
} from '../../logic/format.ts';

export type Row = LeaderboardRow & { rank: number };

/** `value` is what is sorted and exported. */
export interface BoardColumn extends Column<Row> {
  value(row: Row): unknown;
}

const MOST_PARAMS = 8;

const numberIn = (value: number | undefined): number | undefined =>
  value === undefined ? undefined : Number(value);

/** The baseline's score on the very data and protocol of this model. */
export function baselineOf(
  record: RankedRecord,
  metric: string,
): { name: string; key: string; value: number } | undefined {
  const name = isModel(record) && record.baseline;
  if (!name) return undefined;
  const key = [metric, testTwin(metric)].find((each) =>
    Object.hasOwn(record.metrics, each.replace('_', `_${name}_`)),
  );
  return key === undefined
    ? undefined
    : { name, key, value: Number(record.metrics[key.replace('_', `_${name}_`)]) };
}

function scoreColumn(key: string, title: string, value: (row: Row) => number | undefined): BoardColumn {
  return { key, title, value, numeric: true, sortable: true, cell: (row) => formatMetric(value(row)) };
}

/** The mean and its interval, on a scale that all rows share. */
function intervalColumn({ items }: Leaderboard): BoardColumn {
  const ends = items.flatMap(({ interval, mean }) => interval ?? [Number(mean)]).filter(Number.isFinite);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const at = (value: number): number => 4 + (112 * (value - low)) / (high - low || 1);
  const cell = ({ interval, mean }: Row): ReactNode => (
    <span className="interval">
      <svg width="120" height="12" aria-hidden>
        {interval && <line x1={at(interval[0]!)} x2={at(interval[1]!)} y1="6" y2="6" />}
        {Number.isFinite(mean) && <circle cx={at(mean)} cy="6" r="3.5" />}
      </svg>
      {interval && `± ${formatMetric((interval[1]! - interval[0]!) / 2)}`}
    </span>
  );
  return { key: 'interval', title: '95% interval', cell, value: ({ interval }) => interval?.join(' to ') };
}

export function fixedColumns(board: Leaderboard): BoardColumn[] {
  const { items, metric } = board;
  const hasRepeats = items.some(({ count }) => count > 1);
  return [
    { key: 'rank', title: '#', sortable: true, value: ({ rank }) => rank, cell: ({ rank }) => rank },
    {
      key: 'name',
      title: 'Name',
      sortable: true,
      value: ({ best }) => best.name,
      cell: ({ best }) => <RankedLink record={best} />,
    },
    scoreColumn('mean', hasRepeats ? `Mean ${metric}` : metric, ({ mean }) => Number(mean)),
    ...(hasRepeats
      ? [
          intervalColumn(board),
          { ...scoreColumn('seeds', 'Seeds', ({ count }) => count), cell: ({ count }: Row) => count },
        ]
      : []),
  ];
}

/** Those that can be chosen, and the keys of those that are shown unless somebody chooses. */
export function optionalColumns({ items, metric }: Leaderboard): { columns: BoardColumn[]; usual: string[] } {
  const params = items.map((row) => row.params);
  const hasRepeats = items.some(({ count }) => count > 1);
  const baseline = items.map(({ best }) => baselineOf(best, metric)).find(Boolean);
  const columns: BoardColumn[] = [
    ...(baseline
      ? [
          scoreColumn(
            'baseline',
            `${baseline.name} ${baseline.key}`,
            ({ best }) => baselineOf(best, metric)?.value,
          ),
        ]
      : []),
    ...keysOf(items.map(({ best }) => best.metrics)).map((key) =>
      scoreColumn(`metrics.${key}`, hasRepeats ? `${key} (best seed)` : key, ({ best }) =>
        numberIn(own(best.metrics, key)),
      ),
    ),
    {
      key: 'dataset',
      title: 'Dataset',
      sortable: true,
      value: ({ best }) => best.dataset && formatDataset(best.dataset),
      cell: ({ best }) => datasetLink(best.dataset) ?? '-',
    },
    ...keysOf(params).map((key): BoardColumn => ({
      key: `params.${key}`,
      title: key,
      sortable: true,
      value: (row) => own(row.params, key),
      cell: (row) => formatValue(own(row.params, key)),
    })),
    ...keysOf(items.map(({ best }) => best.tags)).map((key): BoardColumn => ({
      key: `tags.${key}`,
      title: `tag ${key}`,
      sortable: true,
      value: ({ best }) => own(best.tags, key),
      cell: ({ best }) => formatValue(own(best.tags, key)),
    })),
  ];
  const usual = [
    // With repeats, a row's test score would be its luckiest seed's.
    ...(hasRepeats || testTwin(metric) === metric ? [] : [`metrics.${testTwin(metric)}`]),
    ...(baseline ? ['baseline'] : []),
    ...(differingKeys(items.map(({ best: { dataset } }) => ({ dataset }))).length > 0 ? ['dataset'] : []),
    ...tellingKeys(params)
      .slice(0, MOST_PARAMS)
      .map((key) => `params.${key}`),
  ];
  return { columns, usual };
}
