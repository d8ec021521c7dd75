/** The subcommands that tasks and sweeps share. */
import type { Command } from 'commander';
import { isFinished, type ProjectClient } from '#client';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { filterOf, withFilterOptions } from '../filter.ts';
import { follow, isSweep, type Work } from '../follow.ts';
import { findRecord, type Kind } from '../lookup.ts';
import { wholeNumber } from '../options.ts';
import { report } from '../output.ts';
import { reportResult } from '../results.ts';
import { commandLine } from '../views/format.ts';
import { addDelete } from './queries.ts';
import {
  addAction,
  changeTags,
  type Found,
  TAG_DESCRIPTION,
  type TagOptions,
  withTagOptions,
} from './records.ts';
import { seeThrough } from './run.ts';
import { waitForMatches, type WaitOptions } from './unfinished.ts';

export function addWorkActions(parent: Command, noun: 'task' | 'sweep'): void {
  const of = (project: ProjectClient): ProjectClient['tasks' | 'sweeps'] => project[`${noun}s`];
  const kind: Kind<Work> = { noun, of };

  const waitForOne = async ({ record, connection }: Omit<Found<Work>, 'project'>): Promise<void> =>
    reportResult(connection.client, await follow(connection, record, { started: false }));
  if (noun === 'sweep')
    addAction(parent, kind, 'wait', 'follow it to its end, and print the result', waitForOne);
  else {
    withFilterOptions(parent.command('wait'), noun)
      .description('follow one task and print its result, or wait until all that match have ended')
      .argument('[task]', 'its id or name, in place of a filter')
      .option('--timeout <seconds>', 'with a filter: when to give up', wholeNumber(0, 1e9))
      .action((reference: string | undefined, options: WaitOptions) => {
        if (reference === undefined) return withHub((connection) => waitForMatches(connection, options));
        if (filterOf(options) || options.timeout !== undefined) {
          throw new CliError(
            'usage',
            'A filter and --timeout are for waiting without a named task. Use --name.',
          );
        }
        return withHub(async (connection) =>
          waitForOne({
            ...(await findRecord(connection.client, kind, reference, options.project)),
            connection,
          }),
        );
      });
  }

  addAction(parent, kind, 'cancel', 'stop it; its checkpoints stay', async ({ record, project }) => {
    const after = await of(project).cancel(record.id);
    const cancelled = after.status === 'cancelled';
    report(after, () => [
      cancelled ? `Cancelled ${noun} ${after.name}.` : `${after.name} had already ${after.status}.`,
    ]);
  });

  const retry = async (
    { record, project, connection }: Found<Work>,
    options: { detach?: boolean },
  ): Promise<void> => {
    const stopped = isSweep(record)
      ? record.counts.failed + record.counts.cancelled > 0 || record.reason !== null
      : isFinished(record.status);
    // Or this would claim to have queued work that it did not, and Ctrl-C would cancel it.
    if (!stopped) {
      const wait = commandLine(noun, 'wait', record.id);
      throw new CliError(
        'conflict',
        `Nothing of ${noun} ${record.name} has failed or was cancelled. For its result: ${wait}`,
      );
    }
    await seeThrough(connection, await of(project).retry(record.id), options.detach);
  };
  addAction(
    parent,
    kind,
    'retry',
    'run what failed or was cancelled, from its last checkpoint',
    retry,
  ).option('--detach', 'only queue it');

  withTagOptions(
    addAction(parent, kind, 'tag', TAG_DESCRIPTION, ({ record, project }, options: TagOptions) =>
      changeTags(of(project), record.id, options),
    ),
  );

  const description = 'delete one, or those that match, with their metrics, logs and checkpoints';
  addDelete(parent, kind, description, async ({ client }, reference, named) => {
    const { record, project } = await findRecord(client, kind, reference, named);
    return { ...record, remove: (models) => of(project).delete(record.id, { models }) };
  }).option('--with-models', 'delete the models that they made too');
}
