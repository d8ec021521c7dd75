/** Asking after, and waiting for, all the tasks that match a filter. */
import type { Command } from 'commander';
import type { ProjectClient, Where } from '#client';
import { isFinished, TASK_STATUSES } from '#protocol/wire';
import type { Connection } from '../connection.ts';
import { CliError } from '../errors.ts';
import { filterOf, type FilterOptions } from '../filter.ts';
import { arrangeRunner } from '../follow.ts';
import { chooseProject, requireProject } from '../lookup.ts';
import { note, report } from '../output.ts';
import { counted } from '../views/format.ts';
import { formatCounts } from '../views/work.ts';
import { addFiltered } from './queries.ts';

export interface WaitOptions extends FilterOptions {
  timeout?: number;
}

/** How soon a task that joins the matches, on a queue of its own, gets a runner. */
const LOOK_SECONDS = 5;

const narrowed = (where: Where | undefined, more: Where): Where => (where ? { $and: [where, more] } : more);

async function countByStatus(
  { tasks }: ProjectClient,
  where: Where | undefined,
): Promise<Record<string, number>> {
  const counts = TASK_STATUSES.map(async (status) => [
    status,
    await tasks.count(narrowed(where, { status })),
  ]);
  return Object.fromEntries(await Promise.all(counts));
}

export async function waitForMatches(connection: Connection, options: WaitOptions): Promise<void> {
  await requireProject(connection.client, options.project);
  const project = await chooseProject(connection.client, options.project);
  const where = filterOf(options);
  const deadline = performance.now() + (options.timeout ?? Infinity) * 1000;
  const open = {
    status: { $in: TASK_STATUSES.filter((status) => !isFinished(status)) },
    kind: { $ne: 'tracked' },
  };
  const queues: string[] = [];
  let [unfinished, shown] = [await project.tasks.unfinished(where), 0];
  while (unfinished > 0) {
    const secondsLeft = (deadline - performance.now()) / 1000;
    if (secondsLeft <= 0) {
      throw new CliError(
        'timeout',
        `After ${options.timeout} s, ${counted(unfinished, 'task')} had not finished.`,
      );
    }
    if (unfinished !== shown) note(`Waiting for ${counted((shown = unfinished), 'task')}.`);
    const unserved = await project.tasks.top({
      where: narrowed(where, { ...open, queue: { $nin: queues } }),
    });
    if (unserved) {
      queues.push(unserved.queue);
      await arrangeRunner(connection, unserved, note);
    } else {
      unfinished = await project.tasks.waitForAll(where, {
        timeoutSeconds: Math.min(secondsLeft, LOOK_SECONDS),
      });
    }
  }
  const counts = await countByStatus(project, where);
  report({ unfinished, counts }, () => [formatCounts({ counts }) || 'No task matches.']);
}

export function addUnfinished(task: Command): void {
  const command = task
    .command('unfinished')
    .description('count the matching tasks that are queued or running');
  addFiltered(command, 'task', async (project, where) => {
    const unfinished = await project.tasks.unfinished(where);
    report({ unfinished }, () => [String(unfinished)]);
  });
}
