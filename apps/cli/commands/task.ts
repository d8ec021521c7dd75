import type { Command } from 'commander';
import type { LogLine, MetricPoint, TaskRecord } from '#client';
import { CliError } from '../errors.ts';
import { downloadFiles, type DownloadOptions } from '../files.ts';
import type { Kind } from '../lookup.ts';
import { wholeNumber } from '../options.ts';
import { isJson, printLines, report } from '../output.ts';
import { describePoints } from '../views/points.ts';
import { describeTask, taskTable } from '../views/work.ts';
import { addQueries } from './queries.ts';
import { addAction, type Found, reportFiles, withDownloadOptions } from './records.ts';
import { addUnfinished } from './unfinished.ts';
import { addWorkActions } from './work.ts';

const TASKS: Kind<TaskRecord> = { noun: 'task', of: (project) => project.tasks };

async function show({ record, connection }: Found<TaskRecord>): Promise<void> {
  const waiting = record.status === 'queued' ? await connection.client.runners.waiting(record) : undefined;
  report(record, () => [
    ...describeTask({ ...record, reason: waiting?.reason ?? record.reason }),
    ...(waiting?.command ? [`To let it start: ${waiting.command}`] : []),
  ]);
}

async function printLogs({ record, project }: Found<TaskRecord>, { tail }: { tail?: number }): Promise<void> {
  const lines: LogLine[] = [];
  for await (const line of project.tasks.allLogs(record.id, { tail })) {
    if (isJson()) lines.push(line);
    else printLines([line.text]);
  }
  report(lines, () => []);
}

async function printMetrics(
  { record, project }: Found<TaskRecord>,
  { metric }: { metric?: string },
): Promise<void> {
  const known = Object.keys(record.summaries);
  if (metric !== undefined && known.length > 0 && !known.includes(metric)) {
    const { quote, suggest } = await import('#protocol');
    throw new CliError(
      'not-found',
      `Task ${record.name} has logged no ${quote(metric)}. ${suggest(metric, known)}`,
    );
  }
  const points: MetricPoint[] = [];
  for await (const point of project.tasks.allMetrics(record.id, { key: metric })) points.push(point);
  report(points, () => (points.length > 0 ? describePoints(points) : ['No points found.']));
}

async function download({ record, project }: Found<TaskRecord>, options: DownloadOptions): Promise<void> {
  const { items } = await project.tasks.checkpoints(record.id, { limit: 1 });
  const newest = items.map(({ step, sha256, size }) => ({
    name: `checkpoint-${step}${record.recipe ? '.safetensors' : ''}`,
    sha256,
    size,
  }));
  const files = [...record.files, ...newest];
  if (files.length === 0)
    throw new CliError('not-found', `Task ${record.name} has no files and no checkpoint.`);
  reportFiles(await downloadFiles(project, files, options.output ?? record.id, options.force));
}

export function addTask(program: Command): void {
  const task = program.command('task').description('find, inspect, wait for, cancel, retry and delete tasks');
  addQueries(task, TASKS, taskTable, describeTask);
  addUnfinished(task);
  addAction(task, TASKS, 'show', 'print a task with its attempts', show);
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
