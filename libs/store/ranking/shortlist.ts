/** A ranking walks the scores until enough of them pass its filter. If few runs do, it is cheaper to find those first. */
import type { Document } from 'mongodb';
import { isPlainObject, type Where } from '#protocol';
import { resolveField } from '../query/fields.ts';
import { BY_DATASET, BY_NAME, BY_PARAM } from '../query/indexes.ts';
import { allOf, compileWhere } from '../query/where.ts';
import { BY_ID, RANKED_BY_NAME, WITHOUT_MODEL } from './indexes.ts';
import { conditionsOf, FIELDS, narrowed, QUERY_TIME_LIMIT, type Pool } from './pools.ts';

const MAX_SHORTLIST = 1500;
const BOUNDING_OPERATORS = ['$eq', '$in', '$gt', '$gte', '$lt', '$lte', '$regex', '$options'];

/** Whether the values that pass are a range of an index. Those that are missing, or are lists or objects, are in none. */
function isBounded(condition: unknown): boolean {
  const operators = isPlainObject(condition) ? condition : { $eq: condition };
  return Object.entries(operators).every(
    ([operator, operand]) =>
      BOUNDING_OPERATORS.includes(operator) &&
      (operator === '$in' ? (operand as unknown[]) : [operand]).every((value) => typeof value !== 'object'),
  );
}

function lookupFor({ kind }: Pool, field: string): { hint: Document; scope?: Document } | undefined {
  if (field === 'name')
    return kind === 'task' ? { hint: RANKED_BY_NAME, scope: WITHOUT_MODEL } : { hint: BY_NAME };
  if (field === 'dataset.name') return { hint: BY_DATASET };
  return field.startsWith('params.') ? { hint: BY_PARAM } : undefined;
}

/** The same runs, named by their ids if one of the filter's conditions has an index and leaves few. */
export async function shortlisted(pool: Pool, where: Where = {}): Promise<Pool> {
  if (pool.lookup) return pool;
  const { kind, project, collection } = pool;
  for (const [field, condition] of conditionsOf(where)) {
    const lookup = lookupFor(pool, field);
    if (!lookup || !isBounded(condition)) continue;
    const filter = compileWhere({ [field]: condition }, (name) => resolveField(FIELDS[kind], name));
    const limit = MAX_SHORTLIST + 1;
    const options = { ...QUERY_TIME_LIMIT, hint: lookup.hint, projection: BY_ID, limit, batchSize: limit };
    const found = await collection.find(allOf([{ project, ...lookup.scope }, filter]), options).toArray();
    if (found.length < limit)
      return { ...narrowed(pool, { _id: { $in: found.map(({ _id }) => _id) } }), lookup: BY_ID };
  }
  return pool;
}
