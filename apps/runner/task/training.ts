import { REPORT_FILE } from '#protocol';
import { recipes, type Run, train } from '#train';
import { requireInputModel, type TaskContext, toPoints } from './context.ts';
import { pruningCheck } from './pruning.ts';

/** Only rank 0 speaks for a group. */
const SILENT: Partial<Run> = {
  log() {},
  endStep: undefined,
  async saveCheckpoint() {},
  async saveModel() {},
};

export async function runTraining(context: TaskContext): Promise<void> {
  const { claim, project, dataset, uploader, device, signal, versions, threads, group } = context;
  const { task, checkpoint } = claim;
  const run: Run = {
    device,
    group,
    signal,
    resumeFrom: checkpoint
      ? { step: checkpoint.step, bytes: await project.blobs.read(checkpoint) }
      : undefined,
    log: (metrics, step) => uploader.addPoints(toPoints(metrics, step)),
    endStep: pruningCheck(context),
    print: (line) => void process.stdout.write(`${line}\n`),
    saveCheckpoint: (saved, keep) => uploader.addCheckpoint(saved, keep),
    async saveModel({ report, ...model }) {
      await uploader.flush();
      await project.attempt(task.id).saveModel({
        ...model,
        files: report && [{ name: REPORT_FILE, content: Buffer.from(JSON.stringify(report)) }],
        baseline: recipes.find(({ name }) => name === task.recipe)?.baseline,
        // The hub knows the slot's GPU by its real number, which is hidden from this process.
        device: device === 'cpu' ? device : undefined,
        versions,
        tags: { ...model.tags, threads, ...(group && { workers: group.size }) },
      });
    },
  };
  const inputModel = task.inputModelId === null ? undefined : (await requireInputModel(context)).model;
  await train(
    { recipe: task.recipe ?? '', params: task.params, dataset, inputModel },
    claim.rank > 0 ? { ...run, ...SILENT } : run,
  );
}
