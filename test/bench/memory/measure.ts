/** Adds a generated graph and trains on it, with the real commands and a stack of their own. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { MetricPoint, ModelRecord } from '#client';
import { outputOf, start, withStack } from '../commands.ts';
import { type GraphSize, writeWideGraph } from './generate.ts';
import { watchPeaks } from './peaks.ts';

export interface MemoryUse {
  /** Peak RssAnon in bytes: of `dataset add`, the task's process, the API and the runner, and MongoDB. */
  peaks: { add: number; task: number; stack: number; database: number };
  /** The last value of each metric that the task logged. */
  metrics: Record<string, number>;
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

export function measureMemory(
  size: GraphSize,
  params: Record<string, unknown>,
  threads: number,
): Promise<MemoryUse> {
  return withStack(threads, async (folder, stack) => {
    await writeWideGraph(join(folder, 'graph'), size);
    await writeFile(
      join(folder, 'spec.json'),
      JSON.stringify({ recipe: 'node-classification', dataset: 'wide', params }),
    );
    return addAndTrain(folder, stack);
  });
}
