/** The subcommands that tasks and sweeps share. */
import type { Command } from 'commander';
import { isFinished, type ProjectClient } from '#client';
import { CliError } from '../errors.ts';
import { follow, isSweep, type Work } from '../follow.ts';
import type { Kind } from '../lookup.ts';
import { report } from '../output.ts';
import { reportResult } from '../results.ts';
import { commandLine } from '../views/format.ts';
import {
  addAction,
  changeTags,
  type Found,
  reportDeleted,
  TAG_DESCRIPTION,
  type TagOptions,
  withTagOptions,
} from './records.ts';
import { seeThrough } from './run.ts';

export function addWorkActions(parent: Command, noun: 'task' | 'sweep'): void {
  const of = (project: ProjectClient): ProjectClient['tasks' | 'sweeps'] => project[`${noun}s`];
  const kind: Kind<Work> = { noun, of };

  addAction(
    parent,
    kind,
    'wait',
    'follow it to its end, and print the result',
    async ({ record, connection }) => {
      await reportResult(connection.client, await follow(connection, record, { started: false }));
    },
  );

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
      ? record.counts.failed + record.counts.cancelled > 0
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

  const remove = async (
    { record, project }: Found<Work>,
    options: { withModels?: boolean },
  ): Promise<void> => {
    await of(project).delete(record.id, { models: options.withModels ? 'delete' : 'keep' });
    reportDeleted(noun, record, record.name);
  };
  addAction(parent, kind, 'delete', 'delete it with its metrics, logs and checkpoints', remove).option(
    '--with-models',
    'delete the models that it made too',
  );
}
