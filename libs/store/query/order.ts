import type { Document } from 'mongodb';
import { invalidQuery, type Field } from './fields.ts';

export const MAX_SORT_KEYS = 4;

export interface SortKey {
  field: Field;
  direction: 1 | -1;
}

/** A total order over documents. */
export interface Order {
  first: SortKey;
  /** The paths to sort by, ending in `_id`. A document's position is its value at each. */
  columns: [path: string, direction: 1 | -1][];
  /** Stages that compute the columns that are not stored. */
  stages: Document[];
}

export function compileOrder(sort: readonly string[], resolve: (name: string) => Field): Order {
  if (sort.length > MAX_SORT_KEYS) throw invalidQuery(`sort may name ${MAX_SORT_KEYS} fields at most.`);
  const keys = sort.map((term): SortKey => {
    const field = resolve(term.replace(/^[-+ ]/, ''));
    if ('path' in field && field.several) {
      throw invalidQuery(`${field.path} is a list, which has no order. Sort on another field.`);
    }
    return { field, direction: term.startsWith('-') ? -1 : 1 };
  });
  const columns = new Map<string, 1 | -1>();
  const computed: Document = {};
  for (const [index, { field, direction }] of keys.entries()) {
    if (isAlwaysThere(field)) {
      if (!columns.has(field.path)) columns.set(field.path, direction);
      continue;
    }
    // NaN, null and missing values come last in both directions.
    const isAbsent = { $in: [{ $ifNull: [valueOf(field), null] }, [null, NaN]] };
    computed[`_absent${index}`] = isAbsent;
    computed[`_value${index}`] = { $cond: [isAbsent, null, valueOf(field)] };
    columns.set(`_absent${index}`, 1).set(`_value${index}`, direction);
  }
  const first = keys[0]!;
  // Among equal scores the oldest leads. After a stored field, the id runs its way, as in the index.
  if (!columns.has('_id')) columns.set('_id', isAlwaysThere(first.field) ? first.direction : 1);
  const stages = Object.keys(computed).length > 0 ? [{ $addFields: computed }] : [];
  return { first, columns: [...columns], stages };
}

export function isAlwaysThere(field: Field): field is Field & { path: string } {
  return 'path' in field && !field.nullable;
}

function valueOf(field: Field): Document | string {
  if ('path' in field) return `$${field.path}`;
  const entries = {
    $filter: { input: `$${field.list}`, cond: { $eq: ['$$this.key', { $literal: field.key }] } },
  };
  return { $getField: { field: field.property, input: { $first: entries } } };
}

/** Matches what follows a position. It is an expression, so that it compares across types as $sort does. */
export function following({ columns }: Order, position: unknown[]): Document {
  const compare = (operator: string, index: number): Document => ({
    [operator]: [`$${columns[index]![0]}`, { $literal: position[index] }],
  });
  const branches = columns.map(([, direction], index) => ({
    $and: [
      ...columns.slice(0, index).map((_column, earlier) => compare('$eq', earlier)),
      compare(direction === 1 ? '$gt' : '$lt', index),
    ],
  }));
  return { $expr: { $or: branches } };
}
