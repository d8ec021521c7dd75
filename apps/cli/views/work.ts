import { type Attempt, isFinished, type SweepRecord, type TaskRecord } from '#client';
import {
  fields,
  fittedTable,
  formatDataset,
  formatMetric,
  formatPairs,
  formatTime,
  indent,
  shellWord,
} from './format.ts';
import { metricOf } from './models.ts';

/** Such as "5 succeeded, 2 running". */
export function formatCounts({ counts }: { counts: Record<string, number> }): string {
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
      formatScore(task.objective, task) ||
        formatPairs(Object.fromEntries(Object.entries(task.metrics).slice(0, 1)), formatMetric),
      formatTime(task.createdAt),
    ]),
  ]);
}

function statusOf({ status, paused }: SweepRecord): string {
  return paused && !isFinished(status) ? 'paused' : status;
}

export function sweepTable(sweeps: readonly SweepRecord[]): string[] {
  return fittedTable([
    ['id', 'name', 'status', 'trials', 'best', 'created'],
    ...sweeps.map((sweep) => [
      sweep.id,
      sweep.name,
      statusOf(sweep),
      formatCounts(sweep),
      formatScore(sweep.objective, sweep.best),
      formatTime(sweep.createdAt),
    ]),
  ]);
}

function describeAttempt(
  { number, runnerName, device, outcome, reason, resumedFromStep, workers }: Attempt,
  unit: string,
): string[] {
  const resumed = resumedFromStep === null ? '' : `, from ${unit} ${resumedFromStep}`;
  const where = workers.length > 0 ? `with ${workers.length} workers` : `on ${runnerName} (${device})`;
  const places = workers.map(
    (worker, rank) =>
      `worker ${rank} on ${worker.runnerName} (${worker.device}): ${worker.outcome ?? 'running'}`,
  );
  const heading = `Attempt ${number} ${where}${resumed}: ${outcome ?? 'running'}`;
  return [heading, ...indent([...places, ...(reason?.split('\n') ?? [])])];
}

function describeScript(script: TaskRecord['script']): Record<string, string | string[] | null> {
  if (!script) return {};
  const { command, git, limits } = script;
  return {
    command: command.map(shellWord).join(' ').split('\n'),
    commit: git && `${git.commit}${git.dirty ? ', with uncommitted changes' : ''}`,
    limits: [limits.seconds && `${limits.seconds} s`, limits.memoryMb && `${limits.memoryMb} MB`]
      .filter(Boolean)
      .join(', '),
  };
}

function onDataset(what: string, { dataset }: TaskRecord | SweepRecord): string {
  return dataset ? `${what} on ${formatDataset(dataset)}` : what;
}

function startsFromModel({ kind }: TaskRecord): boolean {
  return kind === 'train' || kind === 'script';
}

function workOf(task: TaskRecord): string {
  if (task.kind === 'tracked') return 'tracked run';
  if (task.kind === 'partition') return 'partition';
  return startsFromModel(task) ? (task.recipe ?? task.kind) : `${task.kind} with ${task.inputModelId}`;
}

export function describeTask(task: TaskRecord): string[] {
  return [
    ...fields(`Task: ${task.name} (${task.id})`, {
      status: task.status,
      reason: task.reason?.split('\n')[0],
      work: onDataset(workOf(task), task),
      ...describeScript(task.script),
      from: startsFromModel(task) && task.inputModelId ? `model ${task.inputModelId}` : null,
      queue: task.kind === 'tracked' ? null : `${task.queue}, priority ${task.priority}`,
      workers: task.workers > 1 ? String(task.workers) : null,
      params: formatPairs(task.params),
      metrics: formatPairs(task.metrics, formatMetric),
      results: formatPairs(task.results),
      missing: task.missingResults.join(', '),
      sweep: task.sweepId,
      model: task.modelId,
      files: task.files.map(({ name }) => name).join(', '),
      tags: formatPairs(task.tags),
      created: formatTime(task.createdAt),
    }),
    ...task.attempts.flatMap((attempt) => describeAttempt(attempt, task.recipe ? 'epoch' : 'step')),
  ];
}

export function describeSweep(sweep: SweepRecord): string[] {
  return fields(`Sweep: ${sweep.name} (${sweep.id})`, {
    status: `${statusOf(sweep)}: ${formatCounts(sweep) || 'none made yet'}${isFinished(sweep.status) ? '' : `, of ${sweep.trials}`}`,
    reason: sweep.reason,
    work: `${onDataset(sweep.recipe ?? 'script', sweep)}, ${sweep.search.algorithm} search`,
    ...describeScript(sweep.script),
    from: sweep.inputModelId && `model ${sweep.inputModelId}`,
    params: formatPairs(sweep.params),
    tags: formatPairs(sweep.tags),
    created: formatTime(sweep.createdAt),
  });
}
