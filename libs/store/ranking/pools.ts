/** Who takes part in a ranking: models, and the script or tracked tasks that saved none. */
import type { Collection, Document } from 'mongodb';
import { hasErrorCode, type BestQuery, type RankedRecord, type Where } from '#protocol';
import type { Collections } from '../database.ts';
import type { ModelDoc, TaskDoc } from '../documents.ts';
import { MODEL_FIELDS, type Among } from '../models.ts';
import { resolveField, type Fields } from '../query/fields.ts';
import { BY_AGE_WITH_NAME, searchesNames } from '../query/indexes.ts';
import { allOf, compileWhere } from '../query/where.ts';
import { toModelRecord, toTaskRecord } from '../records.ts';
import { TASK_FIELDS } from '../tasks.ts';
import { BY_ID, WITHOUT_MODEL } from './indexes.ts';

export const QUERY_TIME_LIMIT = { maxTimeMS: 10_000 };

/** MLflow only marks a run as deleted, so that it can be restored. */
const NOT_DELETED = { 'tags.key': { $ne: 'mlflow.deleted' } };

export const FIELDS: Record<Pool['kind'], Fields> = { model: MODEL_FIELDS, task: TASK_FIELDS };

/** The index of each selective field. */
const LOOKUPS: Record<Pool['kind'], Record<string, Document>> = {
  model: { id: BY_ID, taskId: { taskId: 1 }, sweepId: { sweepId: 1 } },
  task: { id: BY_ID, sweepId: { sweepId: 1, status: 1 } },
};

export interface Pool {
  kind: 'model' | 'task';
  project: string;
  collection: Collection;
  filter: Document;
  /** Whether the filter names one run or one sweep. */
  selective: boolean;
  /** If the filter leaves few documents, the index that finds them. Naming it saves MongoDB trying all the others. */
  lookup?: Document;
  /** Otherwise, the index in which the newest match is soonest found, where MongoDB is slow to see it. */
  byAge?: Document;
  /** The name of the dataset that the filter asks for. */
  dataset?: string;
  toRecord(doc: Document): RankedRecord;
}

/** The conditions on single fields that every match of a valid filter meets. */
export function conditionsOf(where: Where): [field: string, condition: unknown][] {
  return Object.entries(where).flatMap(([name, value]): [string, unknown][] => {
    if (name === '$and') return (value as Where[]).flatMap(conditionsOf);
    return name.startsWith('$') ? [] : [[name, value]];
  });
}

/** A filter on a field that only models have, or only tasks, leaves out the others. */
export function poolsOf(db: Collections, project: string, query: BestQuery, among: Among = {}): Pool[] {
  const { where = {}, only } = query;
  const pool = (kind: Pool['kind'], scope: Document): Omit<Pool, 'collection' | 'toRecord'> => {
    const filter = compileWhere(where, (name) => resolveField(FIELDS[kind], name));
    const fixed = new Map(
      conditionsOf(where).filter((entry): entry is [string, string] => typeof entry[1] === 'string'),
    );
    const lookups = Object.entries(LOOKUPS[kind]);
    return {
      kind,
      project,
      filter: allOf([{ project, ...among, ...scope }, NOT_DELETED, filter]),
      selective: lookups.some(([name]) => typeof where[name] === 'string'),
      lookup: lookups.find(([name]) => fixed.has(name))?.[1],
      byAge: kind === 'model' && searchesNames(where) ? BY_AGE_WITH_NAME : undefined,
      dataset: fixed.get('dataset.name'),
    };
  };
  const makers = [
    (): Pool => ({
      ...pool('model', { provisional: { $ne: true } }),
      collection: db.models as unknown as Collection,
      toRecord: (doc) => toModelRecord(doc as ModelDoc),
    }),
    (): Pool => ({
      ...pool('task', WITHOUT_MODEL),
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

/** Those that still exist, by id. */
export async function recordsOf(pool: Pool, ids: string[]): Promise<[string, RankedRecord][]> {
  const { filter } = narrowed(pool, { _id: { $in: ids } });
  const docs = await pool.collection.find(filter, { ...QUERY_TIME_LIMIT, hint: BY_ID }).toArray();
  return docs.map(pool.toRecord).map((record) => [record.id, record]);
}

export function newestFirst(a: RankedRecord, b: RankedRecord): number {
  return Date.parse(b.createdAt) - Date.parse(a.createdAt);
}

export async function newestOf(pools: readonly Pool[], limit: number): Promise<RankedRecord[]> {
  const lists = await Promise.all(
    pools.map(async ({ kind, collection, filter, lookup, byAge, toRecord }) => {
      const hint = lookup ?? byAge;
      const sort: Document = kind === 'model' ? { createdAt: -1, _id: -1 } : { createdAt: -1 };
      return (await collection.find(filter, { ...QUERY_TIME_LIMIT, sort, limit, hint }).toArray()).map(
        toRecord,
      );
    }),
  );
  return lists.flat().sort(newestFirst).slice(0, limit);
}
