import type { Attempt, SweepRecord, TaskRecord } from '#client';
import {
  fields,
  fittedTable,
  formatDataset,
  formatMetric,
  formatPairs,
  formatTime,
  indent,
} from './format.ts';
import { metricOf } from './models.ts';

/** Such as "5 succeeded, 2 running". */
export function formatCounts({ counts }: SweepRecord): string {
  const present = Object.entries(counts).filter(([, count]) => count > 0);
  return present.map(([status, count]) => `${count} ${status}`).join(', ');
}

export function formatScore(
  objective: TaskRecord['objective'],
  scored: Pick<TaskRecord, 'metrics'> | null,
): string {
  if (!objective || !scored || !Object.hasOwn(scored.metrics, objective.metric)) return '';
  return `${objective.metric}=${metricOf(scored, objective.metric)}`;
}

export function taskTable(tasks: readonly TaskRecord[]): string[] {
  return fittedTable([
    ['id', 'name', 'status', 'score', 'created'],
    ...tasks.map((task) => [
      task.id,
      task.name,
      task.status,
      formatScore(task.objective, task),
      formatTime(task.createdAt),
    ]),
  ]);
}

export function sweepTable(sweeps: readonly SweepRecord[]): string[] {
  return fittedTable([
    ['id', 'name', 'status', 'trials', 'best', 'created'],
    ...sweeps.map((sweep) => [
      sweep.id,
      sweep.name,
      sweep.status,
      formatCounts(sweep),
      formatScore(sweep.objective, sweep.best),
      formatTime(sweep.createdAt),
    ]),
  ]);
}

function describeAttempt({
  number,
  runnerName,
  device,
  outcome,
  reason,
  resumedFromStep,
}: Attempt): string[] {
  const resumed = resumedFromStep === null ? '' : `, from epoch ${resumedFromStep}`;
  const heading = `Attempt ${number} on ${runnerName} (${device})${resumed}: ${outcome ?? 'running'}`;
  return [heading, ...indent(reason?.split('\n') ?? [])];
}

export function describeTask(task: TaskRecord): string[] {
  return [
    ...fields(`Task: ${task.name} (${task.id})`, {
      status: task.status,
      reason: task.reason?.split('\n')[0],
      work: `${task.kind === 'predict' ? `predict with ${task.inputModelId}` : task.recipe} on ${formatDataset(task.dataset)}`,
      from: task.kind === 'train' && task.inputModelId ? `model ${task.inputModelId}` : null,
      queue: `${task.queue}, priority ${task.priority}`,
      params: formatPairs(task.params),
      metrics: formatPairs(task.metrics, formatMetric),
      sweep: task.sweepId,
      model: task.modelId,
      files: task.files.map(({ name }) => name).join(', '),
      tags: formatPairs(task.tags),
      created: formatTime(task.createdAt),
    }),
    ...task.attempts.flatMap(describeAttempt),
  ];
}

export function describeSweep(sweep: SweepRecord): string[] {
  return fields(`Sweep: ${sweep.name} (${sweep.id})`, {
    status: `${sweep.status}: ${formatCounts(sweep)}`,
    work: `${sweep.recipe} on ${formatDataset(sweep.dataset)}, ${sweep.search.algorithm} search`,
    from: sweep.inputModelId && `model ${sweep.inputModelId}`,
    params: formatPairs(sweep.params),
    tags: formatPairs(sweep.tags),
    created: formatTime(sweep.createdAt),
  });
}
