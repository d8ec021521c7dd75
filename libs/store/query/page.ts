import type { Collection, Document } from 'mongodb';
import type { ListQuery, Page } from '#protocol';
import { rankingIndex } from '../indexes.ts';
import { decodeCursor, encodeCursor } from './cursor.ts';
import { resolveField, type Field, type Fields, type KeyedField, type PlainField } from './fields.ts';
import { BY_AGE_WITH_NAME, BY_FINISH, searchesNames } from './indexes.ts';
import { compileOrder, following, isAlwaysThere, type SortKey } from './order.ts';
import { allOf, compileWhere, matches } from './where.ts';

const DEFAULT_PAGE_SIZE = 100;
const LAST_DATE_MS = 8.64e15;
/** The collections that have the indexes of ./indexes.ts. */
const INDEXED = ['tasks', 'models'];
export const QUERY_TIME_LIMIT = { maxTimeMS: 10_000 };

export interface Listing<Doc extends Document> {
  collection: Collection<Doc>;
  fields: Fields;
  /** What the list is of. No `where` can reach beyond it. */
  scope: Document;
  defaultSort?: string;
  /** Large fields that a list does without. */
  omit?: string[];
}

/** One page, in an order that is total, so that paging neither skips nor repeats a document. */
export async function findPage<Doc extends Document, Item>(
  listing: Listing<Doc>,
  query: ListQuery,
  toItem: (doc: Doc) => Item,
): Promise<Page<Item>> {
  const { where = {}, limit = DEFAULT_PAGE_SIZE, cursor } = query;
  const used = new Set<Field>();
  const resolve = (name: string): Field => {
    const field = resolveField(listing.fields, name);
    used.add(field);
    return field;
  };
  const given = [query.sort ?? []].flat();
  const sort = given.length > 0 ? given : [listing.defaultSort ?? '-createdAt'];
  const filter = compileWhere(where, resolve);
  const order = compileOrder(sort, resolve);
  const orderName = JSON.stringify(sort);
  const position = cursor
    ? decodeCursor(cursor, orderName, Array(order.columns.length).fill('scalar'))
    : undefined;

  const isSelective = Object.entries(listing.fields.plain).some(
    ([name, field]) => field.selective && typeof where[name] === 'string',
  );
  const narrowing = isSelective ? undefined : await narrow(listing, filter, order.first, position, limit + 1);
  const pipeline = [
    { $match: listing.scope },
    ...[...used].flatMap((field) => ('path' in field && field.stages) || []),
    { $match: allOf([narrowing?.filter ?? {}, filter]) },
    ...order.stages,
    ...(position ? [{ $match: following(order, position) }] : []),
    { $sort: Object.fromEntries(order.columns) },
    { $limit: limit + 1 },
    ...(listing.omit ? [{ $unset: listing.omit }] : []),
  ];
  const isSearch =
    INDEXED.includes(listing.collection.collectionName) &&
    'project' in listing.scope &&
    searchesNames(where) &&
    order.columns[0]![0] === 'createdAt';
  const hint = isSearch ? BY_AGE_WITH_NAME : narrowing?.hint;
  const options = { ...QUERY_TIME_LIMIT, hint, allowDiskUse: true };
  const docs = await listing.collection.aggregate<Doc>(pipeline, options).toArray();
  const last = docs.length > limit ? docs[limit - 1] : undefined;
  const lastPosition = last && order.columns.map(([path]): unknown => last[path]);
  return {
    items: docs.slice(0, limit).map(toItem),
    nextCursor: lastPosition ? encodeCursor(orderName, lastPosition) : null,
  };
}

/** A filter that an index can serve and that keeps at least the `count` documents after `position`. */
async function narrow<Doc extends Document>(
  listing: Listing<Doc>,
  filter: Document,
  { field, direction }: SortKey,
  position: unknown[] | undefined,
  count: number,
): Promise<{ filter: Document; hint?: Document } | undefined> {
  const [from, beyond, upTo] = comparisonsFor(direction);
  if ('path' in field && field.path in BY_FINISH)
    return narrowByDate(listing, filter, { field, direction }, position, count);
  if (isAlwaysThere(field)) return position && { filter: matches({ field }, { [from]: position[0] }) };
  if (!('list' in field) || !field.ranked.includes(direction)) return undefined;
  const start = position ? position[1] : -direction * Infinity;
  if (typeof start !== 'number') return undefined;

  // MongoDB sorts on no index over a list. But any `count` matches bound the page by the worst of
  // their values, and those that come first in the index bound it tightly.
  const hint = rankingIndex(field.list, field.property, direction);
  const ahead = matches({ field }, { [position ? beyond : from]: start });
  const projection = { [field.list]: 1 };
  const sample = await listing.collection
    .aggregate(
      [{ $match: allOf([listing.scope, ahead, filter]) }, { $limit: count }, { $project: projection }],
      {
        ...QUERY_TIME_LIMIT,
        hint,
      },
    )
    .toArray();
  if (sample.length < count) return undefined;
  const worst = direction * Math.max(...sample.map((doc) => direction * valueIn(doc, field)));
  return { filter: matches({ field }, { [from]: start, [upTo]: worst }), hint };
}

/** No index puts those without the date last, as a list does. But one can say how far the page reaches. */
async function narrowByDate<Doc extends Document>(
  { collection, scope }: Listing<Doc>,
  filter: Document,
  { field: { path }, direction }: SortKey & { field: PlainField },
  position: unknown[] | undefined,
  count: number,
): Promise<{ filter: Document } | undefined> {
  const [from, beyond, upTo] = comparisonsFor(direction);
  const start = position ? position[1] : new Date(-direction * LAST_DATE_MS);
  if (!(start instanceof Date)) return undefined;
  const ahead = allOf([scope, { [path]: { [beyond]: start } }, filter]);
  const stages = [{ $match: ahead }, { $sort: { [path]: direction } }, { $skip: count - 1 }, { $limit: 1 }];
  const [worst] = await collection.aggregate(stages, QUERY_TIME_LIMIT).toArray();
  return worst && { filter: { [path]: { [from]: start, [upTo]: worst[path] } } };
}

function comparisonsFor(direction: 1 | -1): [from: string, beyond: string, upTo: string] {
  return direction === 1 ? ['$gte', '$gt', '$lte'] : ['$lte', '$lt', '$gte'];
}

function valueIn(doc: Document, { list, key, property }: KeyedField): number {
  return (doc[list] as Document[]).find((entry) => entry.key === key)![property];
}
