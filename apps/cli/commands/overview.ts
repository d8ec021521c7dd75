import type { Command } from 'commander';
import { type Client, firstItems, type ProjectRecord, type RunnerRecord } from '#client';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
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

const RUNNER_CONTROLS = {
  drain: 'let a runner finish its tasks, and give it no new ones',
  resume: 'give a drained runner tasks again',
} as const;

/** A runner that was killed stays listed for a day, often under the name of its successor. */
async function findRunner(client: Client, reference: string): Promise<RunnerRecord> {
  const { items } = await firstItems(client.runners);
  const named = items.filter(({ id, name }) => id === reference || name === reference);
  const alive = named.filter(({ status }) => status !== 'offline');
  const [runner, ...others] = alive.length > 0 ? alive : named;
  if (runner && others.length === 0) return runner;
  const { quote, suggest } = await import('#protocol');
  if (!runner) {
    const names = [...new Set(items.map(({ name }) => name))];
    throw new CliError('not-found', `There is no runner ${quote(reference)}. ${suggest(reference, names)}`);
  }
  const choices = [runner, ...others].map(({ id, queues }) => `${id} (queues: ${queues.join(', ')})`);
  throw new CliError(
    'usage',
    `Several runners are named ${quote(reference)}. Give an id: ${choices.join(' or ')}.`,
  );
}

export function addOverviews(program: Command): void {
  program
    .command('projects')
    .description('list the projects')
    .action(async () => {
      const { items } = await withHub(({ client }) => firstItems(client.projects));
      report(items, () => (items.length > 0 ? projectTable(items) : ['No projects yet.']));
    });
  const runners = program
    .command('runners')
    .description('list the runners and their slots; drain and resume them')
    .action(async () => {
      const { items } = await withHub(({ client }) => firstItems(client.runners));
      report(items, () => (items.length > 0 ? runnerTable(items) : ['No runners are registered.']));
    });
  for (const control of ['drain', 'resume'] as const) {
    runners
      .command(control)
      .description(RUNNER_CONTROLS[control])
      .argument('<runner>', 'its id or name')
      .action(async (reference: string) => {
        const runner = await withHub(async ({ client }) =>
          client.runners[control]((await findRunner(client, reference)).id),
        );
        report(runner, () => runnerTable([runner]));
      });
  }
}
