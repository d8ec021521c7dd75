import type { Command } from 'commander';
import { DEFAULT_PROJECT, type LogEntry, type LogRecord } from '#client';
import { withHub } from '../connection.ts';
import { splitOption } from '../filter.ts';
import type { Kind } from '../lookup.ts';
import { parsePair, type ProjectOption, storingProjectOption } from '../options.ts';
import { report } from '../output.ts';
import { formatPairs, formatTime, table } from '../views/format.ts';
import { addDelete, addQueries } from './queries.ts';

const LOGS: Kind<LogRecord> = { noun: 'log', of: (project) => project.logs };

function logTable(logs: readonly LogRecord[]): string[] {
  return table([
    ['created', 'split', 'task', 'values'],
    ...logs.map((log) => [formatTime(log.createdAt), log.split, log.taskId ?? '-', formatPairs(log.values)]),
  ]);
}

export function addLog(program: Command): void {
  const log = program
    .command('log')
    .description('store, find and delete training, validation and testing logs');
  log
    .command('add')
    .description('store one log record')
    .argument('<key=value...>', 'its values', parsePair)
    .addOption(splitOption('the kind of log').makeOptionMandatory())
    .addOption(storingProjectOption())
    .action(
      (
        values: LogEntry['values'],
        { split, project = DEFAULT_PROJECT }: ProjectOption & Pick<LogEntry, 'split'>,
      ) =>
        withHub(async ({ client }) => {
          await client.project(project).logs.add([{ split, values }]);
          report({ project, split, values }, () => [`Stored a ${split} log in project ${project}.`]);
        }),
    );
  addQueries(log, LOGS, logTable);
  addDelete(log, LOGS, 'delete those that match');
}
