import type { FileRef, NewModel } from '#protocol';
import type { BlobCollector } from './blob-collector.ts';
import type { Blobs } from './blobs.ts';
import type { Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';
import { fence, leasedTask, leaseLost, requireRankZero, WITHOUT_ROW_IDS, type LiveAttempt } from './fence.ts';
import type { FileLists, FileOwner } from './file-lists.ts';
import { blobsOfModel, toModelDoc } from './model-document.ts';
import type { Models } from './models.ts';

/** An attempt's model and files. Both live on the task, so one atomic write checks the lease and stores them. */
export class Outputs {
  constructor(
    private readonly db: Collections,
    private readonly blobs: Blobs,
    private readonly collector: BlobCollector,
    private readonly fileLists: FileLists,
    private readonly models: Models,
  ) {}

  async stageModel(attempt: LiveAttempt, model: NewModel): Promise<void> {
    requireRankZero(attempt, 'model');
    const task = await leasedTask(this.db, attempt);
    const named = { ...model, name: task.name };
    // Nothing would publish it: a tracked run may have ended already, and a script may be about to be stopped.
    if (task.kind === 'tracked' || task.kind === 'script')
      return void (await this.models.create(task.project, named, { madeBy: attempt }));
    const stagedModel = toModelDoc(task.project, named, task);
    const before = await this.blobs.referring(task.project, [model.weights, ...stagedModel.files], () =>
      this.db.tasks.findOneAndUpdate(fence(attempt), { $set: { stagedModel } }, WITHOUT_ROW_IDS),
    );
    if (!before) throw leaseLost(task._id);
    if (before.stagedModel) await this.collector.release(blobsOfModel(before.stagedModel));
  }

  saveFile(attempt: LiveAttempt, file: FileRef): Promise<void> {
    return this.fileLists.put(this.#owner(attempt), file);
  }

  /** The file at `path`, or all under it. */
  removeFiles(attempt: LiveAttempt, path: string): Promise<void> {
    return this.fileLists.remove(this.#owner(attempt), path);
  }

  #owner(attempt: LiveAttempt): FileOwner<TaskDoc> {
    const { project, taskId } = attempt;
    return { project, collection: this.db.tasks, filter: fence(attempt), absence: () => leaseLost(taskId) };
  }
}
