import type { Command } from 'commander';
import { isFinished, type SweepRecord } from '#client';
import { CliError } from '../errors.ts';
import type { Kind } from '../lookup.ts';
import { report } from '../output.ts';
import { sweepLeaderboard } from '../results.ts';
import { commandLine } from '../views/format.ts';
import { describeSweep, sweepTable } from '../views/work.ts';
import { addQueries } from './queries.ts';
import { addAction } from './records.ts';
import { seeThrough } from './run.ts';
import { addWorkActions } from './work.ts';

const SWEEPS: Kind<SweepRecord> = { noun: 'sweep', of: (project) => project.sweeps };

export function addSweep(program: Command): void {
  const sweep = program
    .command('sweep')
    .description('list, inspect, pause, resume, cancel, retry and delete sweeps');
  addQueries(sweep, SWEEPS, sweepTable, describeSweep);
  addAction(sweep, SWEEPS, 'show', 'print a sweep with its leaderboard', async ({ record, project }) => {
    const ranking = await sweepLeaderboard(project, record);
    report(record, () => [...describeSweep(record), ...ranking]);
  });
  addAction(
    sweep,
    SWEEPS,
    'pause',
    'start no more trials; those that run go on',
    async ({ record, project }) => {
      const after = await project.sweeps.pause(record.id);
      report(after, () => [
        isFinished(after.status)
          ? `${after.name} had already ended.`
          : `Paused sweep ${after.name}, with ${after.counts.running} still running. To go on: ${commandLine('sweep', 'resume', after.id)}`,
      ]);
    },
  );
  addAction(
    sweep,
    SWEEPS,
    'resume',
    'let a paused sweep go on, and follow it',
    async ({ record, project, connection }, options: { detach?: boolean }) => {
      // Or Ctrl-C would cancel work that this command did not start.
      if (!record.paused) {
        throw new CliError(
          'conflict',
          `Sweep ${record.name} is not paused. For its result: ${commandLine('sweep', 'wait', record.id)}`,
        );
      }
      await seeThrough(connection, await project.sweeps.resume(record.id), options.detach);
    },
  ).option('--detach', 'do not follow it');
  addWorkActions(sweep, 'sweep');
}
