import { LIMITS, RunyardError, type FileRef, type NewModel } from '#protocol';
import type { BlobCollector } from './blob-collector.ts';
import type { Blobs } from './blobs.ts';
import { newId, type Collections } from './database.ts';
import type { ModelDoc } from './documents.ts';
import { fromEntries, toEntries } from './entries.ts';
import { fence, leasedTask, leaseLost, WITHOUT_ROW_IDS, type LiveAttempt } from './fence.ts';

/** An attempt's model and files. Both live on the task, so one atomic write checks the lease and stores them. */
export class Outputs {
  constructor(
    private readonly db: Collections,
    private readonly blobs: Blobs,
    private readonly collector: BlobCollector,
  ) {}

  async stageModel(attempt: LiveAttempt, model: NewModel): Promise<void> {
    const task = await leasedTask(this.db, attempt);
    const { seed } = fromEntries(task.params);
    const stagedModel: ModelDoc = {
      _id: newId(),
      project: task.project,
      name: task.name,
      taskId: task._id,
      sweepId: task.sweepId,
      inputModelId: task.inputModelId,
      recipe: task.recipe,
      dataset: task.dataset,
      params: task.params,
      seed: Number.isSafeInteger(seed) ? (seed as number) : null,
      device: model.device ?? task.attempts[attempt.number - 1]!.device,
      versions: toEntries(model.versions),
      objective: task.objective,
      architectureJson: JSON.stringify(model.architecture),
      weights: model.weights,
      metrics: toEntries(model.metrics),
      baseline: model.baseline ?? null,
      step: model.step,
      tags: toEntries({ ...fromEntries(task.tags), ...model.tags }).slice(-LIMITS.tags),
      createdAt: new Date(),
    };
    const before = await this.blobs.referring(task.project, [model.weights], () =>
      this.db.tasks.findOneAndUpdate(fence(attempt), { $set: { stagedModel } }, WITHOUT_ROW_IDS),
    );
    if (!before) throw leaseLost(task._id);
    if (before.stagedModel) await this.collector.release([before.stagedModel.weights.sha256]);
  }

  async saveFile(attempt: LiveAttempt, file: FileRef): Promise<void> {
    const replaced = await this.blobs.referring(attempt.project, [file], async () => {
      for (;;) {
        const { files } = await leasedTask(this.db, attempt);
        const next = [...files.filter(({ name }) => name !== file.name), file];
        if (next.length > LIMITS.files) {
          throw new RunyardError(
            'invalid-request',
            `A task may have ${LIMITS.files} files. Put them in an archive.`,
          );
        }
        const { matchedCount } = await this.db.tasks.updateOne(
          { ...fence(attempt), files },
          { $set: { files: next } },
        );
        if (matchedCount === 1) return files.filter(({ name }) => name === file.name);
      }
    });
    await this.collector.release(replaced.map(({ sha256 }) => sha256));
  }
}
