import type { MetricPoint } from '#client';
import { fields, formatMetric, formatPairs, stackedTables } from './format.ts';

/** Curves as a table by step. What was measured once, as test scores are, follows it and takes no column. */
export function describePoints(points: readonly MetricPoint[]): string[] {
  const counts = new Map<string, number>();
  const byStep = new Map<number, Map<string, number>>();
  for (const { step, key, value } of points) {
    counts.set(key, (counts.get(key) ?? 0) + 1);
    byStep.set(step, (byStep.get(step) ?? new Map()).set(key, value));
  }
  const steps = [...byStep].toSorted(([a], [b]) => a - b);
  const curves = [...counts.keys()].filter((key) => counts.get(key)! > 1);
  const rows = steps.map(([step, values]) => [
    String(step),
    ...curves.map((key) => formatMetric(values.get(key))),
  ]);
  const singles = steps
    .map(([step, values]) => {
      const once = [...values].filter(([key]) => counts.get(key) === 1);
      return [`step ${step}`, formatPairs(Object.fromEntries(once), formatMetric)];
    })
    .filter(([, pairs]) => pairs);
  return [
    ...(curves.length > 0 ? stackedTables([['step', ...curves], ...rows]) : []),
    ...(singles.length > 0 ? fields('Measured once:', Object.fromEntries(singles)) : []),
  ];
}
