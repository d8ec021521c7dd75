/** Who takes part in a ranking: models, and the script or tracked tasks that saved none. */
import type { Collection, Document } from 'mongodb';
import { hasErrorCode, type BestQuery, type RankedRecord } from '#protocol';
import type { Collections } from '../database.ts';
import type { ModelDoc, TaskDoc } from '../documents.ts';
import { MODEL_FIELDS, type Among } from '../models.ts';
import { resolveField, type Fields } from '../query/fields.ts';
import { allOf, compileWhere } from '../query/where.ts';
import { toModelRecord, toTaskRecord } from '../records.ts';
import { TASK_FIELDS } from '../tasks.ts';
import { WITHOUT_MODEL } from './indexes.ts';

export const QUERY_TIME_LIMIT = { maxTimeMS: 10_000 };

/** MLflow only marks a run as deleted, so that it can be restored. */
const NOT_DELETED = { 'tags.key': { $ne: 'mlflow.deleted' } };

export interface Pool {
  kind: 'model' | 'task';
  project: string;
  collection: Collection;
  filter: Document;
  /** Whether the filter leaves few documents, and has an index of its own. */
  selective: boolean;
  toRecord(doc: Document): RankedRecord;
}

/** A filter on a field that only models have, or only tasks, leaves out the others. */
export function poolsOf(db: Collections, project: string, query: BestQuery, among: Among = {}): Pool[] {
  const { where = {}, only } = query;
  const pool = (fields: Fields, scope: Document): Pick<Pool, 'project' | 'filter' | 'selective'> => {
    const filter = compileWhere(where, (name) => resolveField(fields, name));
    const selective = Object.entries(fields.plain).some(
      ([name, field]) => field.selective && typeof where[name] === 'string',
    );
    return { project, selective, filter: allOf([{ project, ...among, ...scope }, NOT_DELETED, filter]) };
  };
  const makers = [
    (): Pool => ({
      ...pool(MODEL_FIELDS, { provisional: { $ne: true } }),
      kind: 'model',
      collection: db.models as unknown as Collection,
      toRecord: (doc) => toModelRecord(doc as ModelDoc),
    }),
    (): Pool => ({
      ...pool(TASK_FIELDS, WITHOUT_MODEL),
      kind: 'task',
      collection: db.tasks as unknown as Collection,
      toRecord: (doc) => toTaskRecord(doc as TaskDoc),
    }),
  ].slice(0, only === 'models' ? 1 : 2);

  const refusals: Error[] = [];
  const pools = makers.flatMap((make) => {
    try {
      return [make()];
    } catch (error) {
      if (!hasErrorCode(error, 'invalid-request')) throw error;
      refusals.push(error);
      return [];
    }
  });
  if (pools.length === 0) throw refusals[0];
  return pools;
}

export function narrowed(pool: Pool, filter: Document): Pool {
  return { ...pool, filter: allOf([pool.filter, filter]) };
}

export function newestFirst(a: RankedRecord, b: RankedRecord): number {
  return Date.parse(b.createdAt) - Date.parse(a.createdAt);
}

export async function newestOf(pools: readonly Pool[], limit: number): Promise<RankedRecord[]> {
  const lists = await Promise.all(
    pools.map(async ({ kind, collection, filter, toRecord }) => {
      const sort: Document = kind === 'model' ? { createdAt: -1, _id: -1 } : { createdAt: -1 };
      return (await collection.find(filter, { ...QUERY_TIME_LIMIT, sort, limit }).toArray()).map(toRecord);
    }),
  );
  return lists.flat().sort(newestFirst).slice(0, limit);
}
