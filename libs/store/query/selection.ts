/** All that a filter matches, where a list gives one page of it. */
import type { Document } from 'mongodb';
import { isPlainObject, type Where } from '#protocol';
import { resolveField } from './fields.ts';
import { QUERY_TIME_LIMIT, type Listing } from './page.ts';
import { compileWhere } from './where.ts';

export async function countMatching(
  listing: Listing<Document>,
  where: Where,
  hint?: Document,
): Promise<number> {
  const [total] = await select<{ count: number }>(listing, where, { $count: 'count' }, hint);
  return total?.count ?? 0;
}

export async function idsMatching(listing: Listing<Document>, where: Where): Promise<string[]> {
  return (await select<{ _id: string }>(listing, where, { $project: { _id: 1 } })).map(({ _id }) => _id);
}

function select<Row extends Document>(
  { collection, fields, scope }: Listing<Document>,
  where: Where,
  last: Document,
  hint?: Document,
): Promise<Row[]> {
  const computing = new Set<Document>();
  const filter = compileWhere(where, (name) => {
    const field = resolveField(fields, name);
    for (const stage of ('path' in field && field.stages) || []) computing.add(stage);
    return field;
  });
  const pipeline = [{ $match: scope }, ...computing, { $match: filter }, last];
  return collection.aggregate<Row>(pipeline, { ...QUERY_TIME_LIMIT, hint }).toArray();
}

/** Whether it sets no condition, as `{}` and `{"$and":[{}]}` do. */
export function isEmptyFilter(where: unknown): boolean {
  return (
    isPlainObject(where) &&
    Object.entries(where).every(
      ([name, branches]) =>
        Array.isArray(branches) &&
        (name === '$and' ? branches.every(isEmptyFilter) : name === '$or' && branches.some(isEmptyFilter)),
    )
  );
}

export function namesField(where: unknown, field: string): boolean {
  return (
    isPlainObject(where) &&
    Object.entries(where).some(
      ([name, value]) =>
        name === field ||
        (name.startsWith('$') && Array.isArray(value) && value.some((branch) => namesField(branch, field))),
    )
  );
}
