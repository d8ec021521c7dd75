import type { ProjectClient } from '#client';
import type { Dataset } from '#data';
import { recipes, type Run, train } from '#train';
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

export async function runTraining(context: TaskContext): Promise<void> {
  const { claim, project, dataset, uploader, device, signal, versions, threads } = context;
  const { task, checkpoint, model: input } = claim;
  const run: Run = {
    device,
    signal,
    resumeFrom: checkpoint
      ? { step: checkpoint.step, bytes: await project.blobs.read(checkpoint) }
      : undefined,
    log(metrics, step) {
      const createdAt = new Date().toISOString();
      uploader.addPoints(Object.entries(metrics).map(([key, value]) => ({ key, step, value, createdAt })));
    },
    print: (line) => void process.stdout.write(`${line}\n`),
    saveCheckpoint: (saved, keep) => uploader.addCheckpoint(saved, keep),
    async saveModel(model) {
      await uploader.flush();
      await project.attempt(task.id).saveModel({
        ...model,
        baseline: recipes.find(({ name }) => name === task.recipe)?.baseline,
        // The hub knows the slot's GPU by its real number, which is hidden from this process.
        device: device === 'cpu' ? device : undefined,
        versions,
        tags: { ...model.tags, threads },
      });
    },
  };
  const inputModel = input?.weights
    ? { architecture: input.architecture, weights: await project.blobs.read(input.weights) }
    : undefined;
  await train({ recipe: task.recipe ?? '', params: task.params, dataset, inputModel }, run);
}
