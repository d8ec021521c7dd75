import type { Command } from 'commander';
import { DEFAULT_PROJECT, type Spec, type SweepRecord } from '#client';
import { type Connection, withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { follow, isSweep, nounOf, type Work } from '../follow.ts';
import { note, report } from '../output.ts';
import { reportResult } from '../results.ts';
import { specOf, type SpecOptions, withSpecOptions } from '../spec.ts';
import { commandLine, counted, formatDataset } from '../views/format.ts';

/** A retry leaves the trials that have succeeded or were pruned as they are. */
function countTrials({ trials, counts }: SweepRecord): string {
  const settled = counts.succeeded + counts.pruned;
  return `${settled > 0 ? `${trials - settled} of ` : ''}${counted(trials, 'trial')}`;
}

/** Follows work that was just queued and prints its result, or with `detach` only prints its record. */
export async function seeThrough(connection: Connection, work: Work, detach = false): Promise<void> {
  const noun = nounOf(work);
  const size = isSweep(work) ? `: ${countTrials(work)}` : '';
  const source = work.inputModelId ? `, from model ${work.inputModelId}` : '';
  const data = work.dataset ? ` on ${formatDataset(work.dataset)}` : '';
  const queued = `Queued ${noun} ${work.name} (${work.id})${size}${data}${source}`;
  if (!detach) {
    note(queued);
    return reportResult(connection.client, await follow(connection, work, { started: true }));
  }
  const wait = commandLine(noun, 'wait', work.id);
  if (connection.temporary) note(`No stack is up, so it starts with "${commandLine('up')}" or "${wait}".`);
  report(work, () => [queued, `To follow it: ${wait}`]);
}

export function submit({ client }: Connection, spec: Spec, folder?: string): Promise<Work> {
  return client.project(spec.project ?? DEFAULT_PROJECT).submit(spec, folder);
}

export function addRun(program: Command): void {
  const run = program
    .command('run')
    .description('submit a spec or a script, follow it, and print the best model')
    .argument('<spec-or-script>', 'a YAML or JSON file, - for standard input, or a script such as train.py')
    .argument('[arguments...]', "the script's own, after --");
  withSpecOptions(run)
    .option('--detach', 'only submit it')
    .exitOverride((error) => {
      if (error.code !== 'commander.unknownOption') throw error;
      const advice = "A script's own arguments go after --, as in: run train.py -- --epochs 3";
      throw new CliError('usage', `${error.message.replace(/^error: /, '')}\n${advice}`);
    })
    .action(async (target: string, args: string[], options: SpecOptions & { detach?: boolean }) => {
      const { spec, folder } = await specOf(target, args, options);
      await withHub(async (connection) =>
        seeThrough(connection, await submit(connection, spec, folder), options.detach),
      );
    });
}
