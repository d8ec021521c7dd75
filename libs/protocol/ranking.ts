import type { Where } from './queries.ts';
import type { ModelRecord } from './records.ts';
import type { Goal, Objective } from './values.ts';

export interface BestQuery {
  metric?: string;
  goal?: Goal;
  where?: Where;
}

/** Which way is better, going by a metric's name. */
export function inferGoal(metric: string): Goal {
  const smallerIsBetter = /(^|[^a-z])(loss|error|err|mse|rmse|mae|mape|nll|perplexity|seconds)([^a-z]|$)/i;
  return smallerIsBetter.test(metric) ? 'min' : 'max';
}

/** What a model and its like are ranked by. One sweep on a test metric must not make a project choose by test scores. */
export function validationObjective({ objective, metrics }: ModelRecord): Objective | null {
  if (!objective) return null;
  const metric = objective.metric.replace(/^(train|test)_/, 'val_');
  return Object.hasOwn(metrics, metric) ? { ...objective, metric } : objective;
}
