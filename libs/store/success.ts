import { unlessDuplicate, type Collections } from './database.ts';
import type { ModelDoc, TaskDoc } from './documents.ts';
import { withMissing } from './entries.ts';
import { standingOf } from './ranking/standing.ts';

/** Makes the models of a task that has succeeded count, and gives what changes on the task. Safe to repeat. */
export async function settleOutputs(db: Collections, task: TaskDoc): Promise<Partial<TaskDoc>> {
  if (task.stagedModel) await unlessDuplicate(db.models.insertOne(task.stagedModel));
  const model = task.stagedModel ?? (await adoptSavedModels(db, task));
  const metrics =
    task.kind === 'train' && model ? model.metrics : withMissing(model?.metrics ?? [], task.metrics);
  const reported = new Set([...task.results, ...metrics].map(({ key }) => key));
  const missingResults = task.script?.results.filter((key) => !reported.has(key));
  return { modelId: model?._id, metrics, missingResults, standing: standingOf(task) };
}

/** The newest is the task's model. Programs often save it before they report its scores, so it gets those. */
async function adoptSavedModels(db: Collections, task: TaskDoc): Promise<ModelDoc | undefined> {
  if (task.kind !== 'script' && task.kind !== 'tracked') return undefined;
  const own = { taskId: task._id, attempt: Math.max(1, task.attempts.length) };
  await db.models.updateMany({ ...own, provisional: true }, { $set: { provisional: false } });
  for (;;) {
    const newest = await db.models.findOne(own, { sort: { createdAt: -1, _id: -1 } });
    if (!newest) return undefined;
    const completed = {
      metrics: withMissing(newest.metrics, task.metrics),
      params: withMissing(newest.params, task.params),
    };
    const unchanged = { _id: newest._id, metrics: newest.metrics, params: newest.params };
    const standing = standingOf({ ...newest, ...completed });
    if ((await db.models.updateOne(unchanged, { $set: { ...completed, standing } })).matchedCount)
      return { ...newest, ...completed };
  }
}
