import type { Command } from 'commander';
import type { LogLine, MetricPoint, TaskRecord } from '#client';
import { CliError } from '../errors.ts';
import { downloadFiles, type DownloadOptions } from '../files.ts';
import type { Kind } from '../lookup.ts';
import { wholeNumber } from '../options.ts';
import { isJson, printLines, report } from '../output.ts';
import { formatMetric, table } from '../views/format.ts';
import { describeTask, taskTable } from '../views/work.ts';
import { addAction, addList, type Found, reportFiles, withDownloadOptions } from './records.ts';
import { addWorkActions } from './work.ts';

const TASKS: Kind<TaskRecord> = { noun: 'task', of: (project) => project.tasks };

async function printLogs({ record, project }: Found<TaskRecord>, { tail }: { tail?: number }): Promise<void> {
  const lines: LogLine[] = [];
  for await (const line of project.tasks.allLogs(record.id, { tail })) {
    if (isJson()) lines.push(line);
    else printLines([line.text]);
  }
  report(lines, () => []);
}

function metricTable(points: readonly MetricPoint[]): string[] {
  const keys = [...new Set(points.map(({ key }) => key))];
  const byStep = new Map<number, Map<string, number>>();
  for (const { step, key, value } of points)
    byStep.set(step, (byStep.get(step) ?? new Map()).set(key, value));
  const rows = [...byStep]
    .toSorted(([a], [b]) => a - b)
    .map(([step, values]) => [String(step), ...keys.map((key) => formatMetric(values.get(key)))]);
  return table([['step', ...keys], ...rows]);
}

async function printMetrics(
  { record, project }: Found<TaskRecord>,
  { metric }: { metric?: string },
): Promise<void> {
  const points: MetricPoint[] = [];
  for await (const point of project.tasks.allMetrics(record.id, { key: metric })) points.push(point);
  report(points, () => (points.length > 0 ? metricTable(points) : ['No points found.']));
}

async function download({ record, project }: Found<TaskRecord>, options: DownloadOptions): Promise<void> {
  const { items } = await project.tasks.checkpoints(record.id, { limit: 1 });
  const newest = items.map(({ step, sha256, size }) => ({
    name: `checkpoint-${step}.safetensors`,
    sha256,
    size,
  }));
  const files = [...record.files, ...newest];
  if (files.length === 0)
    throw new CliError('not-found', `Task ${record.name} has no files and no checkpoint.`);
  reportFiles(await downloadFiles(project, files, options.output ?? record.id, options.force));
}

export function addTask(program: Command): void {
  const task = program.command('task').description('list, inspect, cancel, retry and delete tasks');
  addList(task, TASKS, taskTable);
  addAction(task, TASKS, 'show', 'print a task with its attempts', ({ record }) =>
    report(record, () => describeTask(record)),
  );
  addAction(task, TASKS, 'logs', 'print its console output', printLogs).option(
    '--tail <lines>',
    'only the last lines',
    wholeNumber(1, 1_000_000),
  );
  addAction(task, TASKS, 'metrics', 'print its metrics by step', printMetrics).option(
    '--metric <name>',
    'only this one',
  );
  withDownloadOptions(
    addAction(task, TASKS, 'download', 'save its files and newest checkpoint', download),
    'its id',
  );
  addWorkActions(task, 'task');
}
