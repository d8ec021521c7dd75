/** MLflow's delete only hides a record. A tag marks it, so Runyard can list those and delete them for good. */
import type { Collections } from '../database.ts';
import type { Stamped } from '../documents.ts';
import { DELETED_TAG } from './texts.ts';

type Subject = 'run' | 'model';

export function deletedMark(subject: Subject): { key: string; value: Subject } {
  return { key: DELETED_TAG, value: subject };
}

/** A deleted run's models leave the rankings with it, but MLflow still shows them. */
export function isDeleted({ tags }: Pick<Stamped, 'tags'>, subject: Subject): boolean {
  return tags.some((tag) => tag.key === DELETED_TAG && 'value' in tag && tag.value === subject);
}

/** Of one run, or of all in the project. */
export async function markRuns(
  db: Collections,
  { project, taskId }: { project: string; taskId?: string },
  deleted: boolean,
): Promise<void> {
  const mark = { tags: deletedMark('run') };
  const which = deleted ? { project, 'tags.key': { $ne: DELETED_TAG } } : { project };
  const update = deleted ? { $push: mark } : { $pull: mark };
  await db.models.updateMany({ ...which, taskId }, update);
  await db.tasks.updateMany({ ...which, _id: taskId }, update);
}
