import { hasErrorCode } from '#protocol';
import type { BlobCollector } from './blob-collector.ts';
import { secondsFromNow, type Collections } from './database.ts';
import type { DeletionDoc } from './documents.ts';
import { WITHOUT_ROW_IDS } from './fence.ts';
import type { Models } from './models.ts';
import type { Observer } from './observer.ts';
import { notFound } from './projects.ts';
import { refuseIfInUse } from './usage.ts';

type Deletion = Omit<DeletionDoc, 'repeatAt'>;

const REPEAT_SECONDS = 60;

/** Deletes tasks and sweeps with all that they own. */
export class Deletions {
  constructor(
    private readonly db: Collections,
    private readonly models: Models,
    private readonly collector: BlobCollector,
    private readonly observer: Observer,
  ) {}

  async delete(deletion: Deletion): Promise<void> {
    const { kind, project, id } = deletion;
    if (!(await this.db[`${kind}s`].countDocuments({ _id: id, project }))) throw notFound(kind, id, project);
    const modelIds = await this.#modelIds(deletion);
    await refuseIfInUse(this.db, { project, inputModelId: { $in: modelIds } }, `A model of ${kind} ${id}`);
    const repeatAt = secondsFromNow(REPEAT_SECONDS);
    await this.db.deletions.insertOne({ ...deletion, repeatAt });
    await this.#carryOut(deletion);
  }

  async repeatDue(): Promise<void> {
    for await (const deletion of this.db.deletions.find({ repeatAt: { $lte: new Date() } })) {
      await this.#carryOut(deletion);
      await this.db.deletions.deleteOne({ _id: deletion._id });
    }
  }

  async #carryOut(deletion: Deletion): Promise<void> {
    const { kind, project, id } = deletion;
    if (kind === 'sweep') await this.db.sweeps.deleteOne({ _id: id });
    const filter = kind === 'sweep' ? { sweepId: id } : { _id: id };
    const tasks = await this.db.tasks.find(filter, WITHOUT_ROW_IDS).toArray();
    const taskIds = kind === 'sweep' ? tasks.map(({ _id }) => _id) : [id];
    const owned = { taskId: { $in: await this.#remember(deletion, taskIds) } };

    await this.db.tasks.deleteMany({ _id: owned.taskId });
    for (const { _id: taskId, sweepId } of tasks)
      this.observer.event(project, { type: 'deleted', taskId, sweepId });
    const checkpoints = await this.db.checkpoints.distinct('sha256', owned);
    await Promise.all(
      [this.db.checkpoints, this.db.points, this.db.logs].map((each) => each.deleteMany(owned)),
    );
    const outputs = tasks.flatMap(({ files, stagedModel, script }) =>
      [...files, stagedModel?.weights, script?.snapshot].flatMap((blob) => blob?.sha256 ?? []),
    );
    await this.collector.release([...checkpoints, ...outputs]);

    for (const modelId of await this.#modelIds(deletion)) {
      await this.models.delete(project, modelId).catch((error: unknown) => {
        if (!hasErrorCode(error, 'not-found', 'conflict')) throw error;
      });
    }
  }

  /** Once a sweep's tasks are gone, only this list leads to what they owned. */
  async #remember({ kind, id }: Deletion, taskIds: string[]): Promise<string[]> {
    const doc = await this.db.deletions.findOneAndUpdate(
      { kind, id },
      { $addToSet: { taskIds: { $each: taskIds } } },
      { returnDocument: 'after' },
    );
    return doc?.taskIds ?? taskIds;
  }

  async #modelIds({ kind, id, withModels }: Deletion): Promise<string[]> {
    return withModels ? this.db.models.distinct('_id', { [`${kind}Id`]: id }) : [];
  }
}
