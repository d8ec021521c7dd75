import { LIMITS } from '#protocol';
import type { FileRef, ListQuery, Metrics, ModelRecord, Page, Params, TagChange } from '#protocol';
import type { BlobCollector } from './blob-collector.ts';
import type { Blobs } from './blobs.ts';
import { unlessDuplicate, type Collections } from './database.ts';
import type { ModelDoc } from './documents.ts';
import { mergeEntries } from './entries.ts';
import { leasedTask, requireRankZero, type LiveAttempt } from './fence.ts';
import type { FileLists, FileOwner } from './file-lists.ts';
import { blobsOfModel, toModelDoc, type ModelContent } from './model-document.ts';
import { notFound, type Projects } from './projects.ts';
import { boolean, LINEAGE_FIELDS, number, OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { toModelRecord } from './records.ts';
import { changeTags } from './tags.ts';
import { refuseIfModelsInUse } from './delete-guards.ts';
import { standingOf } from './ranking/standing.ts';

export const MODEL_FIELDS: Fields = {
  plain: {
    ...OWNED_FIELDS,
    ...LINEAGE_FIELDS,
    taskId: text('taskId', { nullable: true, selective: true }),
    architectureName: text('architectureName', { nullable: true }),
    sweepId: text('sweepId', { nullable: true, selective: true }),
    seed: number('seed', { nullable: true }),
    device: text('device', { nullable: true }),
    step: number('step'),
    provisional: boolean('provisional'),
  },
  lists: ['metrics', 'params', 'tags', 'versions'],
};

/** Narrows a query, whatever its `where` says. */
export type Among = Partial<Pick<ModelRecord, 'recipe' | 'provisional'>>;

export class Models {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly blobs: Blobs,
    private readonly collector: BlobCollector,
    private readonly fileLists: FileLists,
  ) {}

  /** A `requestKey` that was used before gives the model that it made then. */
  async create(
    project: string,
    model: ModelContent,
    { madeBy, requestKey }: { madeBy?: LiveAttempt; requestKey?: string } = {},
  ): Promise<ModelRecord> {
    if (madeBy) requireRankZero(madeBy, 'model');
    const task = madeBy && (await leasedTask(this.db, madeBy));
    const doc = { ...toModelDoc(project, model, task), provisional: task?.kind === 'script', requestKey };
    await this.projects.ensure(project);
    return this.blobs.referring(project, [...doc.files, ...(doc.weights ? [doc.weights] : [])], async () => {
      while (!(await unlessDuplicate(this.db.models.insertOne(doc)))) {
        const earlier = await this.db.models.findOne({ project, requestKey });
        if (earlier) return toModelRecord(earlier);
      }
      return toModelRecord(doc);
    });
  }

  /** Adds metrics and parameters. Changes made at the same time all take effect. */
  async amend(project: string, id: string, added: { metrics?: Metrics; params?: Params }): Promise<void> {
    for (;;) {
      const doc = await this.#document(project, id);
      const { metrics, params } = doc;
      const changes = {
        metrics: mergeEntries(metrics, added.metrics ?? {}, 'metrics', LIMITS.metricKeys),
        params: mergeEntries(params, added.params ?? {}, 'parameters', LIMITS.params),
      };
      if (
        (
          await this.db.models.updateOne(
            { _id: id, metrics, params },
            { $set: { ...changes, standing: standingOf({ ...doc, ...changes }) } },
          )
        ).matchedCount
      )
        return;
    }
  }

  putFile(project: string, id: string, file: FileRef): Promise<void> {
    return this.fileLists.put(this.#owner(project, id), file);
  }

  /** The file at `path`, or all under it. */
  removeFiles(project: string, id: string, path: string): Promise<void> {
    return this.fileLists.remove(this.#owner(project, id), path);
  }

  list(project: string, query: ListQuery, among: Among = {}): Promise<Page<ModelRecord>> {
    const scope = { project, ...among };
    return findPage({ collection: this.db.models, fields: MODEL_FIELDS, scope }, query, toModelRecord);
  }

  async get(project: string, id: string): Promise<ModelRecord> {
    return toModelRecord(await this.#document(project, id));
  }

  async tag(project: string, id: string, change: TagChange): Promise<ModelRecord> {
    await this.get(project, id);
    await changeTags(this.db.models, id, change);
    return this.get(project, id);
  }

  /** Refused while unfinished work needs the model, or it has an alias. The task that made it keeps its metrics. */
  async delete(project: string, id: string): Promise<void> {
    const model = await this.#document(project, id);
    await refuseIfModelsInUse(this.db, project, [id]);
    await this.db.models.deleteOne({ _id: id });
    if (model.taskId)
      await this.db.tasks.updateOne({ _id: model.taskId, modelId: id }, { $set: { modelId: null } });
    await this.collector.release(blobsOfModel(model));
  }

  async #document(project: string, id: string): Promise<ModelDoc> {
    const doc = await this.db.models.findOne({ _id: id, project });
    if (!doc) throw notFound('model', id, project);
    return doc;
  }

  #owner(project: string, id: string): FileOwner<ModelDoc> {
    const absence = (): Error => notFound('model', id, project);
    return { project, collection: this.db.models, filter: { _id: id, project }, absence };
  }
}
