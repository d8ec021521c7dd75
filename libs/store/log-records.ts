import type { ListQuery, LogRecord, LogRecordBatch, Page } from '#protocol';
import { clockMs } from './clock.ts';
import { newId, unlessDuplicate, type Collections } from './database.ts';
import { fromEntries, toEntries, withNumbers } from './entries.ts';
import type { LogRecordDoc } from './log-record-document.ts';
import { notFound, type Projects } from './projects.ts';
import { OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';

export const LOG_RECORD_FIELDS: Fields = {
  plain: {
    id: OWNED_FIELDS.id,
    createdAt: OWNED_FIELDS.createdAt,
    split: text('split'),
    taskId: text('taskId', { nullable: true, selective: true }),
  },
  lists: ['values'],
};

function toLogRecord({ _id: id, project, split, taskId, values, createdAt }: LogRecordDoc): LogRecord {
  return { id, project, split, taskId, values: fromEntries(values), createdAt: createdAt.toISOString() };
}

/** Training, validation and testing logs. A task's console lines are `Logs`. */
export class LogRecords {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
  ) {}

  /** A batch that is sent again adds only what a cut write left out. */
  async add(project: string, { batchId, taskId, entries }: LogRecordBatch): Promise<void> {
    if (taskId && !(await this.db.tasks.countDocuments({ _id: taskId, project }))) {
      throw notFound('task', taskId, project);
    }
    if (entries.length === 0) return;
    await this.projects.ensure(project);
    const now = clockMs();
    const docs = entries.map(({ split, values, createdAt }, position): LogRecordDoc => ({
      _id: newId(),
      project,
      split,
      taskId: taskId ?? null,
      values: toEntries(withNumbers(values)),
      createdAt: new Date(createdAt ?? now),
      batchId,
      position,
    }));
    await unlessDuplicate(this.db.logRecords.insertMany(docs, { ordered: false }));
  }

  list(project: string, query: ListQuery): Promise<Page<LogRecord>> {
    const listing = { collection: this.db.logRecords, fields: LOG_RECORD_FIELDS, scope: { project } };
    return findPage(listing, query, toLogRecord);
  }
}
