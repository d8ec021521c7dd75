/** Waiting for a task or a sweep, with progress. */
import type { Client, LiveEvent, ProjectClient, SweepRecord, TaskRecord } from '#client';
import { isFinished } from '#protocol/wire';
import type { Connection } from './connection.ts';
import { CliError } from './errors.ts';
import { firstItems } from './lookup.ts';
import { commandLine } from './views/format.ts';
import { Progress } from './views/progress.ts';

export type Work = TaskRecord | SweepRecord;

export function isSweep(work: Work): work is SweepRecord {
  return 'trials' in work;
}

export function nounOf(work: Work): 'sweep' | 'task' {
  return isSweep(work) ? 'sweep' : 'task';
}

function collectionOf(client: Client, work: Work): ProjectClient['tasks' | 'sweeps'] {
  return client.project(work.project)[`${nounOf(work)}s`];
}

async function queueOf(project: ProjectClient, work: Work): Promise<string | undefined> {
  if (!isSweep(work)) return work.queue;
  return (await project.tasks.list({ where: { sweepId: work.id }, limit: 1 })).items[0]?.queue;
}

async function isServed(client: Client, queue: string): Promise<boolean> {
  const { items } = await firstItems(client.runners);
  return items.some(({ status, queues }) => status === 'online' && queues.includes(queue));
}

async function watch(connection: Connection, work: Work): Promise<Work> {
  const { client, interrupted } = connection;
  const project = client.project(work.project);
  const queue = await queueOf(project, work);
  if (queue) await connection.needRunner(queue);

  const progress = new Progress(work);
  const where = isSweep(work) ? { sweepId: work.id, status: { $ne: 'queued' } } : { id: work.id };
  const catchUp = async (): Promise<void> => {
    const { items } = await firstItems(project.tasks, { where, sort: 'trial' });
    for (const task of items) progress.noteTask(task);
  };
  let catchingUp = Promise.resolve();
  const onEvent = (event: LiveEvent): void => {
    // The wait itself reports an outage.
    if (event.type === 'ready') catchingUp = catchingUp.then(catchUp).catch(() => {});
    else progress.noteEvent(event);
  };
  try {
    if (queue && !(await isServed(client, queue))) {
      const command = commandLine('runner', '--queue', queue);
      progress.print(`No runner serves the queue "${queue}", so this waits. Start one with: ${command}`);
    }
    const onUpdate = (record: Work): void => progress.update(record);
    const ended = await collectionOf(client, work).waitFor(work.id, {
      signal: interrupted,
      onEvent,
      onUpdate,
    });
    await catchUp();
    return ended;
  } finally {
    await catchingUp;
    progress.close();
  }
}

/** The record once it has ended. Ctrl-C cancels work that this command `started`, and leaves any other. */
export async function follow<Item extends Work>(
  connection: Connection,
  work: Item,
  { started }: { started: boolean },
): Promise<Item> {
  if (isFinished(work.status)) return work;
  try {
    return (await watch(connection, work)) as Item;
  } catch (error) {
    const { aborted, reason } = connection.interrupted;
    if (!aborted) throw error;
    const noun = nounOf(work);
    // A dropped terminal is no wish to stop work that can go on without it.
    const cancels = started && (connection.temporary || reason !== 'SIGHUP');
    const cancel = (): Promise<Work | undefined> =>
      collectionOf(connection.lastWords(), work)
        .cancel(work.id)
        .catch(() => undefined);
    const cancelled = cancels ? await cancel() : undefined;
    const message =
      cancelled?.status === 'cancelled'
        ? `Cancelled. To go on from the last checkpoint: ${commandLine(noun, 'retry', work.id)}`
        : `The ${noun} is not cancelled. To follow it again: ${commandLine(noun, 'wait', work.id)}`;
    throw new CliError('interrupted', message, cancelled ?? work);
  }
}

/** Throws, with the reason, unless the task succeeded. */
export function requireSuccess(task: TaskRecord): void {
  if (task.status === 'succeeded') return;
  const lines = [
    `Task ${task.name} ${task.status === 'failed' ? 'failed' : `was ${task.status}`}. ${task.reason ?? ''}`,
    `Its output: ${commandLine('task', 'logs', task.id)}`,
  ];
  throw new CliError(task.status === 'cancelled' ? 'cancelled' : 'failed', lines.join('\n'), task);
}
