import type { TaskEvent } from '#protocol';
import type { TaskDoc } from './documents.ts';
import { fromEntries } from './entries.ts';

export interface WaitingTask {
  id: string;
  kind: TaskDoc['kind'];
  queue: string;
  priority: number;
  turn: number;
}

/** Told of changes once they are stored. It must not throw. */
export interface Observer {
  queued(tasks: WaitingTask[]): Promise<void>;
  event(project: string, event: TaskEvent): void;
}

export function toWaitingTask({ _id, kind, queue, priority, turn }: TaskDoc): WaitingTask {
  return { id: _id, kind, queue, priority, turn };
}

export async function announceStatus(observer: Observer, tasks: readonly TaskDoc[]): Promise<void> {
  for (const { _id: taskId, project, sweepId, name, status, reason, attempts, metrics } of tasks) {
    const state = { name, status, attempt: attempts.length, reason, metrics: fromEntries<number>(metrics) };
    observer.event(project, { type: 'status', taskId, sweepId, ...state });
  }
  const queued = tasks.filter(({ status }) => status === 'queued');
  if (queued.length > 0) await observer.queued(queued.map(toWaitingTask));
}
