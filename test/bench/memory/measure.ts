/** Adds a generated graph and trains on it, with the real commands and a stack of their own. */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { MetricPoint, ModelRecord } from '#client';
import { packageFolder } from '#local';
import { type GraphSize, writeWideGraph } from './generate.ts';
import { watchPeaks } from './peaks.ts';

export interface MemoryUse {
  /** Peak RssAnon in bytes: of `dataset add`, the task's process, the API and the runner, and MongoDB. */
  peaks: { add: number; task: number; stack: number; database: number };
  /** The last value of each metric that the task logged. */
  metrics: Record<string, number>;
}

const OUTER_SETTINGS = /^RUNYARD_(URL|TOKEN|MONGO_URL|REDIS_URL)$/;

function start(folder: string, args: string[]): ChildProcessWithoutNullStreams {
  const inherited = Object.entries(process.env).filter(([name]) => !OUTER_SETTINGS.test(name));
  return spawn(process.execPath, [join(packageFolder(), 'apps/cli/runyard.js'), ...args, '--json'], {
    cwd: folder,
    env: { ...Object.fromEntries(inherited), RUNYARD_HOME: join(folder, 'home') },
  });
}

async function outputOf(command: ChildProcessWithoutNullStreams): Promise<string> {
  const [output, errors] = await Promise.all([
    text(command.stdout),
    text(command.stderr),
    once(command, 'close'),
  ]);
  if (command.exitCode === 0) return output;
  throw new Error(`${command.spawnargs.slice(2).join(' ')} failed:\n${errors}${output}`);
}

function roleInStack(command: string): keyof MemoryUse['peaks'] {
  if (command.includes('task/main.js')) return 'task';
  return /^[^\0]*mongod/.test(command) ? 'database' : 'stack';
}

async function addAndTrain(folder: string, stack: number): Promise<MemoryUse> {
  const inStack = watchPeaks(stack, roleInStack);
  const adding = start(folder, ['dataset', 'add', 'wide', 'graph']);
  const inCommand = watchPeaks(adding.pid!, () => 'add');
  try {
    await outputOf(adding);
    const model = JSON.parse(await outputOf(start(folder, ['run', 'spec.json']))) as ModelRecord;
    const points = JSON.parse(
      await outputOf(start(folder, ['task', 'metrics', model.taskId!])),
    ) as MetricPoint[];
    const metrics = Object.fromEntries(points.map(({ key, value }) => [key, value]));
    const { add, task, stack: served, database } = { ...inStack.stop(), ...inCommand.stop() };
    if (!add || !task || !served || !database)
      throw new Error('A process ended before its memory was sampled.');
    return { peaks: { add, task, stack: served, database }, metrics };
  } finally {
    inStack.stop();
    inCommand.stop();
  }
}

export async function measureMemory(
  size: GraphSize,
  params: Record<string, unknown>,
  threads: number,
): Promise<MemoryUse> {
  const folder = await mkdtemp(join(tmpdir(), 'runyard-memory-'));
  const up = start(folder, ['up', '--port', '0', '--slots', '1', '--threads', String(threads)]);
  const [ready, ended] = [once(up.stdout, 'data'), outputOf(up)];
  try {
    await Promise.race([ready, ended]);
    await writeWideGraph(join(folder, 'graph'), size);
    await writeFile(
      join(folder, 'spec.json'),
      JSON.stringify({ recipe: 'node-classification', dataset: 'wide', params }),
    );
    return await addAndTrain(folder, up.pid!);
  } finally {
    up.kill('SIGTERM');
    await ended.catch(() => {});
    await rm(folder, { recursive: true, force: true });
  }
}
