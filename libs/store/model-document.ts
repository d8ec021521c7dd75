import { LIMITS, type Params, type SavedModel } from '#protocol';
import { clockTime } from './clock.ts';
import { newId } from './database.ts';
import type { ModelDoc, TaskDoc } from './documents.ts';
import { fromEntries, toEntries, withMissing } from './entries.ts';
import { standingOf } from './ranking/standing.ts';

export interface ModelContent extends Omit<SavedModel, 'architecture' | 'taskId'> {
  architecture?: Params;
  architectureName?: string;
  baseline?: string;
  device?: string;
}

/** With the lineage of the task that made it, if one did. */
export function toModelDoc(project: string, model: ModelContent, task?: TaskDoc): ModelDoc {
  const params = withMissing(toEntries(model.params), task?.params ?? []);
  const { seed } = fromEntries(params);
  const doc: ModelDoc = {
    _id: newId(),
    project,
    name: model.name,
    taskId: task?._id ?? null,
    attempt: task ? Math.max(1, task.attempts.length) : null,
    provisional: false,
    sweepId: task?.sweepId ?? null,
    inputModelId: task?.inputModelId ?? null,
    recipe: task?.recipe ?? null,
    dataset: task?.dataset ?? null,
    params,
    seed: Number.isSafeInteger(seed) ? (seed as number) : null,
    device: model.device ?? task?.attempts.at(-1)?.device ?? null,
    versions: toEntries(model.versions),
    objective: task?.objective ?? null,
    architectureJson: JSON.stringify(model.architecture ?? {}),
    architectureName: model.architectureName ?? null,
    weights: model.weights ?? null,
    files: model.files ?? [],
    metrics: toEntries(model.metrics),
    baseline: model.baseline ?? null,
    step: model.step ?? 0,
    tags: toEntries({ ...fromEntries(task?.tags ?? []), ...model.tags }).slice(-LIMITS.tags),
    createdAt: clockTime(),
  };
  return { ...doc, standing: standingOf(doc, task) };
}

export function blobsOfModel({ weights, files }: Pick<ModelDoc, 'weights' | 'files'>): string[] {
  return [...(weights ? [weights] : []), ...files].map(({ sha256 }) => sha256);
}
