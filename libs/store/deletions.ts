import { hasErrorCode, RunyardError, type DeleteManyQuery, type RecordKind } from '#protocol';
import { clockTime, secondsFromNow } from './clock.ts';
import { batchesOf } from './batches.ts';
import type { BlobCollector } from './blob-collector.ts';
import { type Collections } from './database.ts';
import { refuseIfDatasetsInUse, refuseIfModelsInUse } from './delete-guards.ts';
import type { DeletionDoc } from './deletion-document.ts';
import { listingOf } from './listings.ts';
import { blobsOfModel } from './model-document.ts';
import type { Models } from './models.ts';
import type { Observer } from './observer.ts';
import { notFound } from './projects.ts';
import { invalidQuery } from './query/fields.ts';
import { idsMatching, isEmptyFilter } from './query/selection.ts';

type WorkDeletion = Omit<DeletionDoc, 'repeatAt'>;
type Deletion = Omit<WorkDeletion, 'kind'> & { kind: RecordKind };

const REPEAT_SECONDS = 60;

function unlessRefused(attempt: Promise<void>): Promise<boolean> {
  return attempt.then(
    () => true,
    (error: unknown) => {
      if (hasErrorCode(error, 'not-found', 'conflict')) return false;
      throw error;
    },
  );
}

/** Deletes records with all that they own. Every check comes before the first write. */
export class Deletions {
  constructor(
    private readonly db: Collections,
    private readonly models: Models,
    private readonly collector: BlobCollector,
    private readonly observer: Observer,
  ) {}

  async delete(one: {
    kind: 'task' | 'sweep';
    project: string;
    id: string;
    withModels: boolean;
  }): Promise<void> {
    const { project, id, withModels } = one;
    const deletion: WorkDeletion = { kind: `${one.kind}s`, project, ids: [id], withModels };
    if (!(await this.db[deletion.kind].countDocuments({ _id: id, project })))
      throw notFound(one.kind, id, project);
    await this.#check(deletion);
    await this.#remove(deletion);
  }

  /** Resolves with the number of records that match. */
  async deleteMatching(kind: RecordKind, project: string, query: DeleteManyQuery): Promise<number> {
    const { where = {}, all, dryRun, models } = query;
    const ids = await idsMatching(listingOf(this.db, kind, project), where);
    if (!all && isEmptyFilter(where)) {
      throw invalidQuery(
        `The filter is empty, so it would delete all ${kind} of the project (${ids.length}). Give a filter, or say all=true.`,
      );
    }
    const deletion = { kind, project, ids, withModels: models === 'delete' };
    await this.#check(deletion).catch((error: unknown) => {
      if (!hasErrorCode(error, 'conflict')) throw error;
      throw new RunyardError('conflict', `Nothing was deleted. ${error.message} Or narrow the filter.`);
    });
    if (!dryRun) await this.#remove(deletion);
    return ids.length;
  }

  async repeatDue(): Promise<void> {
    for await (const deletion of this.db.deletions.find({ repeatAt: { $lte: clockTime() } })) {
      await this.#removeWork(deletion);
      await this.db.deletions.deleteOne({ _id: deletion._id });
    }
  }

  async #check({ kind, project, ids, withModels }: Deletion): Promise<void> {
    if (kind === 'datasets') await refuseIfDatasetsInUse(this.db, project, ids);
    else if (kind === 'models') await refuseIfModelsInUse(this.db, project, ids);
    else if ((kind === 'tasks' || kind === 'sweeps') && withModels) {
      await refuseIfModelsInUse(this.db, project, await this.#modelsMadeBy(kind, ids), ids);
    }
  }

  async #remove({ kind, project, ids: all, withModels }: Deletion): Promise<void> {
    for (const ids of batchesOf(all)) {
      if (kind === 'tasks' || kind === 'sweeps') {
        const repeatAt = secondsFromNow(REPEAT_SECONDS);
        await this.db.deletions.insertOne({ kind, project, ids, withModels, repeatAt });
        await this.#removeWork({ kind, project, ids, withModels });
      } else if (kind === 'datasets') await this.#removeDatasets(ids);
      else if (kind === 'models') await this.#removeModels(ids);
      else await this.db[kind === 'logs' ? 'logRecords' : kind].deleteMany({ _id: { $in: ids } });
    }
  }

  async #removeDatasets(ids: string[]): Promise<void> {
    const filter = { _id: { $in: ids } };
    const datasets = await this.db.datasets.find(filter, { projection: { 'files.sha256': 1 } }).toArray();
    await this.db.datasets.deleteMany(filter);
    await this.collector.release(datasets.flatMap(({ files }) => files.map(({ sha256 }) => sha256)));
  }

  async #removeModels(ids: string[]): Promise<void> {
    const filter = { _id: { $in: ids } };
    const projection = { taskId: 1, weights: 1, 'files.sha256': 1 };
    const models = await this.db.models.find(filter, { projection }).toArray();
    await this.db.models.deleteMany(filter);
    const makers = { _id: { $in: models.flatMap(({ taskId }) => taskId ?? []) }, modelId: { $in: ids } };
    await this.db.tasks.updateMany(makers, { $set: { modelId: null } });
    await this.collector.release(models.flatMap(blobsOfModel));
  }

  async #removeWork({ kind, project, ids, withModels }: WorkDeletion): Promise<void> {
    await (kind === 'sweeps' ? this.#removeSweeps(project, ids) : this.#removeTasks(project, ids));
    for (const models of batchesOf(withModels ? await this.#modelsMadeBy(kind, ids) : [])) {
      // A model may have found a user since the check, most of all when the delete is repeated.
      const areFree = await unlessRefused(refuseIfModelsInUse(this.db, project, models, ids));
      if (areFree) await this.#removeModels(models);
      else for (const id of models) await unlessRefused(this.models.delete(project, id));
    }
  }

  async #removeSweeps(project: string, ids: string[]): Promise<void> {
    const filter = { _id: { $in: ids } };
    const snapshots: string[] = await this.db.sweeps.distinct('script.snapshot.sha256', filter);
    await this.db.sweeps.deleteMany(filter);
    const trials = await this.db.tasks.find({ sweepId: { $in: ids } }, { projection: { _id: 1 } }).toArray();
    await this.#remove({ kind: 'tasks', project, ids: trials.map(({ _id }) => _id), withModels: false });
    await this.collector.release(snapshots);
  }

  async #removeTasks(project: string, ids: string[]): Promise<void> {
    const filter = { _id: { $in: ids } };
    const projection = {
      sweepId: 1,
      'files.sha256': 1,
      'stagedModel.weights': 1,
      'stagedModel.files': 1,
      'script.snapshot': 1,
    };
    const tasks = await this.db.tasks.find(filter, { projection }).toArray();
    await this.db.tasks.deleteMany(filter);
    for (const { _id: taskId, sweepId } of tasks)
      this.observer.event(project, { type: 'deleted', taskId, sweepId });

    const owned = { taskId: { $in: ids } };
    const { checkpoints, points, logs, logRecords, resources } = this.db;
    const saved = await checkpoints.find(owned, { projection: { sha256: 1 } }).toArray();
    await Promise.all(
      [checkpoints, points, logs, logRecords, resources].map((each) => each.deleteMany(owned)),
    );
    const outputs = tasks.flatMap(({ files, stagedModel, script }) => [
      ...files,
      stagedModel?.weights,
      ...(stagedModel?.files ?? []),
      script?.snapshot,
    ]);
    await this.collector.release([...saved, ...outputs].flatMap((blob) => blob?.sha256 ?? []));
  }

  async #modelsMadeBy(kind: WorkDeletion['kind'], ids: string[]): Promise<string[]> {
    const found: string[][] = [];
    for (const batch of batchesOf(ids)) {
      found.push(
        await this.db.models.distinct('_id', { [kind === 'tasks' ? 'taskId' : 'sweepId']: { $in: batch } }),
      );
    }
    return found.flat();
  }
}
