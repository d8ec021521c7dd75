/** What tasks of every kind work with. */
import type { NewPoint, Params, ProjectClient } from '#client';
import type { Dataset } from '#data';
import { ConfigError, type Metrics, type StoredModel } from '#train';
import type { Job } from './contract.ts';
import type { Uploader } from './uploader.ts';

export interface TaskContext extends Job {
  project: ProjectClient;
  dataset: Dataset;
  uploader: Uploader;
  signal: AbortSignal;
  versions: Record<string, string>;
  threads: number;
}

/** The model that the task names, with the parameters that it was trained with. */
export async function requireInputModel({
  claim: { task, model },
  project,
}: TaskContext): Promise<{ model: StoredModel; params: Params }> {
  if (!model?.weights)
    throw new ConfigError(`Model ${task.inputModelId} has been deleted. Submit a task with another.`);
  return {
    model: { architecture: model.architecture, weights: await project.blobs.read(model.weights) },
    params: model.params,
  };
}

export function toPoints(metrics: Metrics, step: number): NewPoint[] {
  const createdAt = new Date().toISOString();
  return Object.entries(metrics).map(([key, value]) => ({ key, step, value, createdAt }));
}
