import type { ListQuery, ModelRecord, Page, TagChange } from '#protocol';
import type { BlobCollector } from './blob-collector.ts';
import type { Collections } from './database.ts';
import { notFound } from './projects.ts';
import { LINEAGE_FIELDS, number, OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { toModelRecord } from './records.ts';
import { changeTags } from './tags.ts';
import { refuseIfInUse } from './usage.ts';

const FIELDS: Fields = {
  plain: {
    ...OWNED_FIELDS,
    ...LINEAGE_FIELDS,
    taskId: text('taskId', { selective: true }),
    sweepId: text('sweepId', { nullable: true, selective: true }),
    seed: number('seed', { nullable: true }),
    device: text('device'),
    step: number('step'),
  },
  lists: ['metrics', 'params', 'tags', 'versions'],
};

/** Narrows a query, whatever its `where` says. */
export type Among = Partial<Pick<ModelRecord, 'recipe'>>;

/** Models are made by tasks that succeed; here they are read and deleted. */
export class Models {
  constructor(
    private readonly db: Collections,
    private readonly collector: BlobCollector,
  ) {}

  list(project: string, query: ListQuery, among: Among = {}): Promise<Page<ModelRecord>> {
    const scope = { project, ...among };
    return findPage({ collection: this.db.models, fields: FIELDS, scope }, query, toModelRecord);
  }

  async get(project: string, id: string): Promise<ModelRecord> {
    const doc = await this.db.models.findOne({ _id: id, project });
    if (!doc) throw notFound('model', id, project);
    return toModelRecord(doc);
  }

  async tag(project: string, id: string, change: TagChange): Promise<ModelRecord> {
    await this.get(project, id);
    await changeTags(this.db.models, id, change);
    return this.get(project, id);
  }

  /** Refused while an unfinished task needs the model. The task that made it keeps its metrics. */
  async delete(project: string, id: string): Promise<void> {
    const { taskId, weights } = await this.get(project, id);
    await refuseIfInUse(this.db, { project, inputModelId: id }, `Model ${id}`);
    await this.db.models.deleteOne({ _id: id });
    await this.db.tasks.updateOne({ _id: taskId }, { $set: { modelId: null } });
    await this.collector.release([weights.sha256]);
  }
}
