/** Waiting for a task or a sweep, with progress. */
import { firstItems } from '#client';
import type { Client, LiveEvent, ProjectClient, SweepRecord, TaskRecord } from '#client';
import { isFinished } from '#protocol/wire';
import type { Connection } from './connection.ts';
import { CliError } from './errors.ts';
import { note } from './output.ts';
import { ScriptOutput } from './script-output.ts';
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

/** Gives a temporary stack a runner for the task, and says so if any other stack has none. */
export async function arrangeRunner(
  { client, needRunner }: Connection,
  { kind, queue }: TaskRecord,
  print: (text: string) => void,
): Promise<void> {
  if (kind === 'tracked') return;
  await needRunner(queue);
  const isScript = kind === 'script';
  const { items } = await firstItems(client.runners);
  const serving = items.filter(({ status, queues }) => status === 'online' && queues.includes(queue));
  if (serving.some(({ accepts }) => accepts.includes(isScript ? 'script' : 'built-in'))) return;
  const command = commandLine('runner', '--queue', queue, ...(isScript ? ['--allow-scripts'] : []));
  const what = serving.length > 0 ? ` for ${isScript ? 'scripts' : 'built-in tasks'}` : '';
  print(`No runner serves the queue "${queue}"${what}, so this waits. Start one with: ${command}`);
}

async function watch(connection: Connection, work: Work, started: boolean): Promise<Work> {
  const { client, interrupted } = connection;
  const project = client.project(work.project);
  const own = isSweep(work) ? { sweepId: work.id } : { id: work.id };
  let firstTask = isSweep(work) ? await project.tasks.top({ where: own }) : work;
  if (firstTask) await arrangeRunner(connection, firstTask, note);

  const progress = new Progress(work);
  const print = (text: string): void => progress.print(text);
  const output =
    !isSweep(work) && work.kind === 'script'
      ? new ScriptOutput(project, work.id, started && work.attempts.length === 0, print)
      : undefined;
  const catchUp = async (): Promise<void> => {
    await output?.catchUp();
    const where = { ...own, status: { $ne: 'queued' } };
    for (const task of await project.tasks.find({ where, sort: 'trial' })) progress.noteTask(task);
    const stuck = await project.tasks.top({ where: { ...own, status: 'queued', reason: { $ne: null } } });
    if (stuck) progress.noteTask(stuck);
  };
  /** A sweep makes its trials as it goes, so it may have had none at the start. */
  const serveFirstTrial = async (): Promise<void> => {
    if (firstTask) return;
    const found = await project.tasks.top({ where: own });
    if (found) await arrangeRunner(connection, found, print);
    firstTask = found;
  };
  let chores = Promise.resolve();
  // The wait itself reports an outage.
  const later = (chore: () => Promise<void>): void => void (chores = chores.then(chore).catch(() => {}));
  const onEvent = (event: LiveEvent): void => {
    if (event.type === 'ready') return later(catchUp);
    if (event.type === 'logs') void output?.catchUp();
    progress.noteEvent(event);
  };
  const onUpdate = (record: Work): void => {
    progress.update(record);
    later(serveFirstTrial);
  };
  try {
    const ended = await collectionOf(client, work).waitFor(work.id, {
      signal: interrupted,
      onEvent,
      onUpdate,
    });
    await catchUp();
    return ended;
  } finally {
    await chores;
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
    return (await watch(connection, work, started)) as Item;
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
