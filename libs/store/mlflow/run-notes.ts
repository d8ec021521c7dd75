import type { Collections } from '../database.ts';
import type { TaskDoc } from '../documents.ts';
import type { RunNotes, SeriesHead } from './documents.ts';

export interface RunChanges {
  task?: Partial<Pick<TaskDoc, 'name' | 'params' | 'addedParams' | 'tags'>>;
  notes?: Partial<RunNotes>;
}

/** Those of the task's latest attempt. */
export function notesOf({ mlflow, attempts }: Pick<TaskDoc, 'mlflow' | 'attempts'>): RunNotes {
  const attempt = Math.max(1, attempts.length);
  if (mlflow?.attempt === attempt) return mlflow;
  return {
    attempt,
    adopted: false,
    userId: mlflow?.userId ?? '',
    longTags: mlflow?.longTags ?? [],
    params: [],
    heads: [],
    writing: null,
    datasets: [],
    inputModelIds: [],
    outputs: [],
  };
}

/** Those that still hold: a point that came later by another way than MLflow's ends a head. */
export function headsOf(task: Pick<TaskDoc, 'mlflow' | 'attempts' | 'summaries'>): Map<string, SeriesHead> {
  const heads = new Map(notesOf(task).heads.map((head) => [head.key, head]));
  for (const { key, lastStep } of task.summaries)
    if (lastStep > (heads.get(key)?.topStep ?? 0)) heads.delete(key);
  return heads;
}

/** False if the task has changed since it was read. */
export async function tryChanging(db: Collections, task: TaskDoc, changes: RunChanges): Promise<boolean> {
  const notes = notesOf(task);
  const fields = Object.entries(changes.notes ?? {}).map(([field, value]) => [`mlflow.${field}`, value]);
  const update =
    notes === task.mlflow
      ? { ...changes.task, ...Object.fromEntries(fields) }
      : { ...changes.task, mlflow: { ...notes, ...changes.notes } };
  const { _id, summaryRevision, attempts, tags } = task;
  const { matchedCount } = await db.tasks.updateOne(
    { _id, summaryRevision, attempts: { $size: attempts.length }, ...(changes.task?.tags && { tags }) },
    { $set: update, $inc: { summaryRevision: 1 } },
  );
  return matchedCount === 1;
}
