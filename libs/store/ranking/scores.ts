/** Reads a pool's scores in order, straight off an index. */
import type { Collection, Document } from 'mongodb';
import type { Objective, RankedValue } from '#protocol';
import type { Collections } from '../database.ts';
import { rankingIndex } from '../indexes.ts';
import { allOf } from '../query/where.ts';
import { BY_ID, indexOn, scoreIndexName } from './indexes.ts';
import { QUERY_TIME_LIMIT, type Pool } from './pools.ts';

export interface Criterion extends Objective {
  by: RankedValue;
}

export interface Entrant {
  pool: Pool;
  id: string;
  /** NaN if it has none. */
  value: number;
  configuration?: string;
  seed?: string;
}

export interface Scores {
  /** The first of the best `depth`. None of the others is better than `frontier`, which is absent if there are none. */
  first(depth: number): Promise<{ entrants: Entrant[]; frontier?: number }>;
  repeatsOf(configurations: string[]): Promise<Entrant[]>;
}

interface Row extends Omit<Entrant, 'pool' | 'id' | 'value'> {
  _id: string;
  value?: number;
  taskId?: string | null;
  modelId?: string;
}

/** Where in a document the number is. */
interface Place {
  list: 'metrics' | 'summaries';
  key: string;
  property: string;
  direction: 1 | -1;
}

/** By default the first reply has only 101, and the rest cost a second request. */
const ROWS_PER_REPLY = 10_000;
const BY_CONFIGURATION = indexOn('standing.configuration');
const IDENTITY = { configuration: '$standing.configuration', seed: '$standing.seed' };

export function placeOf({ metric: key, goal, by }: Criterion): Place {
  const direction = goal === 'max' ? -1 : 1;
  if (by === 'own') return { list: 'metrics', key, property: 'value', direction };
  return { list: 'summaries', key, property: by === 'last' ? 'last' : goal, direction };
}

/** Matches the documents that have a number there, which NaN is not. */
export function hasNumber({ list, key, property }: Place): Document {
  return { [list]: { $elemMatch: { key, [property]: { $gte: -Infinity } } } };
}

function valueAt({ list, key, property }: Place): Document {
  const entries = { $filter: { input: `$${list}`, cond: { $eq: ['$$this.key', { $literal: key }] } } };
  return { $getField: { field: property, input: { $first: entries } } };
}

function find(
  collection: Collection,
  filter: Document,
  projection: Document,
  hint?: Document,
): Promise<Row[]> {
  return collection
    .find<Row>(filter, { ...QUERY_TIME_LIMIT, projection, hint, batchSize: ROWS_PER_REPLY })
    .toArray();
}

/** MongoDB sorts on no index over a list. But a scan between explicit bounds of one goes in its order. */
function inOrder(
  { kind, project, collection, filter }: Omit<Pool, 'toRecord'>,
  place: Place,
  projection: Document,
  limit: number,
): Promise<Row[]> {
  const { list, key, property, direction } = place;
  const scored = allOf([filter, hasNumber(place)]);
  const isPartial = kind === 'task' && (list === 'metrics' || property === 'last');
  const hint = isPartial ? scoreIndexName(list, direction) : rankingIndex(list, property, direction);
  // In an index NaN comes before every number, and text after.
  const [min, max] = (direction === 1 ? [-Infinity, ''] : [Infinity, NaN]).map((bound) => ({
    project,
    [`${list}.key`]: key,
    [`${list}.${property}`]: bound,
    ...(isPartial && { _id: '' }),
  }));
  return collection
    .find<Row>(scored, { ...QUERY_TIME_LIMIT, projection, hint, min, max, limit, batchSize: limit })
    .toArray();
}

const toEntrant = (pool: Pool, { _id: id, configuration, seed }: Row, value = NaN): Entrant => ({
  pool,
  id,
  value,
  configuration,
  seed,
});

const frontierOf = (rows: readonly Row[], depth: number): number | undefined => rows[depth - 1]?.value;

const repeating = (pool: Pool, configurations: string[]): Document =>
  allOf([pool.filter, { 'standing.configuration': { $in: configurations } }]);

/** Of a pool with few runs, which one read gives whole. */
function allScores(read: () => Promise<Entrant[]>): Scores {
  let reading: Promise<Entrant[]> | undefined;
  const all = (): Promise<Entrant[]> => (reading ??= read());
  return {
    first: async () => ({ entrants: await all() }),
    async repeatsOf(keys) {
      const wanted = new Set<string | undefined>(keys);
      return (await all()).filter(({ configuration }) => wanted.has(configuration));
    },
  };
}

function ownScores(pool: Pool, place: Place): Scores {
  const projection = { ...IDENTITY, value: valueAt(place) };
  const entrantsOf = (rows: Row[]): Entrant[] => rows.map((row) => toEntrant(pool, row, row.value));
  if (pool.lookup)
    return allScores(async () =>
      entrantsOf(await find(pool.collection, pool.filter, projection, pool.lookup)),
    );
  return {
    async first(depth) {
      const rows = await inOrder(pool, place, projection, depth);
      return { entrants: entrantsOf(rows), frontier: frontierOf(rows, depth) };
    },
    repeatsOf: async (keys) =>
      entrantsOf(await find(pool.collection, repeating(pool, keys), projection, BY_CONFIGURATION)),
  };
}

/** A curve belongs to a task, and counts for that task's model. */
function curveScores(tasks: Collection, pool: Pool, place: Place): Scores {
  const projection = { modelId: 1, value: valueAt(place) };
  const { project, lookup } = pool;
  const trained = { project, status: 'succeeded', modelId: { $type: 'string' } };
  const join = (models: Row[], curves: Row[]): Entrant[] => {
    const values = new Map(curves.map(({ modelId, value }) => [modelId, value]));
    return models.map((model) => toEntrant(pool, model, values.get(model._id)));
  };
  const withCurves = async (filter: Document, hint?: Document): Promise<Entrant[]> => {
    const models = await find(pool.collection, filter, { ...IDENTITY, taskId: 1 }, hint);
    const _id = { $in: models.flatMap(({ taskId }) => taskId ?? []) };
    return join(models, await find(tasks, { ...trained, _id }, projection, BY_ID));
  };
  if (lookup) return allScores(() => withCurves(pool.filter, lookup));
  return {
    async first(depth) {
      const ofTasks = { ...pool, kind: 'task' as const, collection: tasks, filter: trained };
      const curves = await inOrder(ofTasks, place, projection, depth);
      const theirs = allOf([pool.filter, { _id: { $in: curves.map(({ modelId }) => modelId) } }]);
      const entrants = join(await find(pool.collection, theirs, IDENTITY, BY_ID), curves);
      return { entrants, frontier: frontierOf(curves, depth) };
    },
    repeatsOf: (keys) => withCurves(repeating(pool, keys), BY_CONFIGURATION),
  };
}

export function scoresOf(db: Collections, pool: Pool, criterion: Criterion): Scores {
  const place = placeOf(criterion);
  return pool.kind === 'model' && criterion.by !== 'own'
    ? curveScores(db.tasks as unknown as Collection, pool, place)
    : ownScores(pool, place);
}
