import { recipes, type Run, train } from '#train';
import { requireInputModel, type TaskContext, toPoints } from './context.ts';
import { pruningCheck } from './pruning.ts';

export async function runTraining(context: TaskContext): Promise<void> {
  const { claim, project, dataset, uploader, device, signal, versions, threads } = context;
  const { task, checkpoint } = claim;
  const run: Run = {
    device,
    signal,
    resumeFrom: checkpoint
      ? { step: checkpoint.step, bytes: await project.blobs.read(checkpoint) }
      : undefined,
    log: (metrics, step) => uploader.addPoints(toPoints(metrics, step)),
    endStep: pruningCheck(context),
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
  const inputModel = task.inputModelId === null ? undefined : (await requireInputModel(context)).model;
  await train({ recipe: task.recipe ?? '', params: task.params, dataset, inputModel }, run);
}
