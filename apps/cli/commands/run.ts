import type { Command } from 'commander';
import type { Spec, SweepRecord } from '#client';
import { LIMITS, RunyardError } from '#protocol/wire';
import { type Connection, withHub } from '../connection.ts';
import { readText } from '../files.ts';
import { follow, isSweep, nounOf, type Work } from '../follow.ts';
import { DEFAULT_PROJECT } from '../lookup.ts';
import { type ProjectOption, projectOption } from '../options.ts';
import { note, report } from '../output.ts';
import { reportResult } from '../results.ts';
import { commandLine, formatDataset } from '../views/format.ts';

/** As UTF-32 needs. */
const MOST_BYTES_PER_CHAR = 4;

export async function readSpec(path: string): Promise<Spec> {
  const text = await readText(path, LIMITS.specChars * MOST_BYTES_PER_CHAR);
  const { parseSpecText } = await import('#protocol');
  try {
    return parseSpecText(text);
  } catch (error) {
    if (!(error instanceof RunyardError) || path === '-') throw error;
    throw new RunyardError(error.code, `${path}: ${error.message}`);
  }
}

/** A retry leaves the trials that have succeeded as they are. */
function countTrials({ trials, counts }: SweepRecord): string {
  const all = `${trials} ${trials === 1 ? 'trial' : 'trials'}`;
  return counts.succeeded > 0 ? `${trials - counts.succeeded} of ${all}` : all;
}

/** Follows work that was just queued and prints its result, or with `detach` only prints its record. */
export async function seeThrough(connection: Connection, work: Work, detach = false): Promise<void> {
  const noun = nounOf(work);
  const size = isSweep(work) ? `: ${countTrials(work)}` : '';
  const source = work.inputModelId ? `, from model ${work.inputModelId}` : '';
  const queued = `Queued ${noun} ${work.name} (${work.id})${size} on ${formatDataset(work.dataset)}${source}`;
  if (!detach) {
    note(queued);
    return reportResult(connection.client, await follow(connection, work, { started: true }));
  }
  const wait = commandLine(noun, 'wait', work.id);
  if (connection.temporary) note(`No stack is up, so it starts with "${commandLine('up')}" or "${wait}".`);
  report(work, () => [queued, `To follow it: ${wait}`]);
}

export function submit({ client }: Connection, spec: Spec): Promise<Work> {
  const project = client.project(spec.project ?? DEFAULT_PROJECT);
  return 'search' in spec && spec.search ? project.sweeps.create(spec) : project.tasks.create(spec);
}

export function addRun(program: Command): void {
  program
    .command('run')
    .description('submit a task or a sweep, follow it, and print the best model')
    .argument('<spec>', 'a YAML or JSON file, or - for standard input')
    .addOption(projectOption("in place of the spec's project"))
    .option('--detach', 'only submit it')
    .action(async (path: string, { project, detach }: ProjectOption & { detach?: boolean }) => {
      const spec = { ...(await readSpec(path)), ...(project !== undefined && { project }) };
      await withHub(async (connection) => seeThrough(connection, await submit(connection, spec), detach));
    });
}
