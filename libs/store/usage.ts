import type { Filter } from 'mongodb';
import type { Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';

export const UNFINISHED: Filter<TaskDoc> = { status: { $in: ['queued', 'running'] } };

/** Says which of a task's inputs has been deleted, if any has. */
export async function missingInput(
  db: Collections,
  { project, dataset, inputModelId }: Pick<TaskDoc, 'project' | 'dataset' | 'inputModelId'>,
): Promise<string | undefined> {
  if (dataset && !(await db.datasets.countDocuments({ project, ...dataset }))) {
    return `Dataset ${dataset.name}@${dataset.version} has been deleted. Submit the spec again with a stored one.`;
  }
  if (inputModelId && !(await db.models.countDocuments({ _id: inputModelId }))) {
    return `Model ${inputModelId} has been deleted. Submit the spec again with a stored one.`;
  }
  return undefined;
}
