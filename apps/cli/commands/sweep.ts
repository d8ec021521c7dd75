import type { Command } from 'commander';
import type { SweepRecord } from '#client';
import type { Kind } from '../lookup.ts';
import { report } from '../output.ts';
import { sweepLeaderboard } from '../results.ts';
import { describeSweep, sweepTable } from '../views/work.ts';
import { addAction, addList } from './records.ts';
import { addWorkActions } from './work.ts';

const SWEEPS: Kind<SweepRecord> = { noun: 'sweep', of: (project) => project.sweeps };

export function addSweep(program: Command): void {
  const sweep = program.command('sweep').description('list, inspect, cancel, retry and delete sweeps');
  addList(sweep, SWEEPS, sweepTable);
  addAction(sweep, SWEEPS, 'show', 'print a sweep with its leaderboard', async ({ record, project }) => {
    const ranking = await sweepLeaderboard(project, record);
    report(record, () => [...describeSweep(record), ...ranking]);
  });
  addWorkActions(sweep, 'sweep');
}
