import type { Command } from 'commander';
import { firstItems, type ProjectRecord, type RunnerRecord } from '#client';
import { withHub } from '../connection.ts';
import { report } from '../output.ts';
import { formatTime, table } from '../views/format.ts';

function projectTable(projects: readonly ProjectRecord[]): string[] {
  return table([
    ['name', 'created'],
    ...projects.map(({ name, createdAt }) => [name, formatTime(createdAt)]),
  ]);
}

function runnerTable(runners: readonly RunnerRecord[]): string[] {
  return table([
    ['name', 'status', 'queues', 'runs', 'busy', 'devices', 'last seen'],
    ...runners.map(({ name, status, queues, accepts, slots, running, lastSeenAt }) => [
      name,
      status,
      queues.join(', '),
      accepts.join(', '),
      `${running.length} of ${slots.length}`,
      [...new Set(slots.map(({ device }) => device))].join(', '),
      formatTime(lastSeenAt),
    ]),
  ]);
}

export function addOverviews(program: Command): void {
  program
    .command('projects')
    .description('list the projects')
    .action(async () => {
      const { items } = await withHub(({ client }) => firstItems(client.projects));
      report(items, () => (items.length > 0 ? projectTable(items) : ['No projects yet.']));
    });
  program
    .command('runners')
    .description('list the runners and their slots')
    .action(async () => {
      const { items } = await withHub(({ client }) => firstItems(client.runners));
      report(items, () => (items.length > 0 ? runnerTable(items) : ['No runners are registered.']));
    });
}
