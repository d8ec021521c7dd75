/** Filters, orders and pages MLflow's entities, on the very text that a client reads from them. */
import { z } from 'zod';
import { quote, RunyardError, suggest } from '#protocol';
import { integer, optional, repeated, text } from '../fields.ts';
import { compileCondition, type Value, type ValueType } from './conditions.ts';
import { Pace } from './pace.ts';
import {
  parseFilter,
  parseOrdering,
  type Condition,
  type Field,
  type Kind,
  type Ordering,
} from './syntax.ts';

const DEFAULT_PAGE_SIZE = 1000;

const PageToken = z
  .string()
  .regex(/^from-\d{1,15}$/, 'must be the next_page_token of the page before')
  .transform((token) => Number(token.slice('from-'.length)));

export const paging = { max_results: integer(1, 1_000_000).optional(), page_token: optional(PageToken) };
export const Filter = text(200_000).default('').transform(parseFilter);
export const searching = {
  ...paging,
  filter: Filter,
  order_by: repeated(text(1000), 20).transform((orderings) => orderings.map(parseOrdering)),
};

interface Paging {
  max_results?: number;
  page_token?: number;
}

export interface Query extends Paging {
  filter: Condition[];
  order_by: Ordering[];
}

export interface Page<Item> {
  items: Item[];
  next_page_token?: string;
}

/** Where a field has several values, a condition needs only one to meet it. */
type Read<Item> = (item: Item) => Value | Value[];

/** What one kind of entity can be searched by. */
export interface Vocabulary<Item> {
  attributes: Record<string, [ValueType, Read<Item>]>;
  keyed: Partial<Record<Kind, (field: Field) => Read<Item>>>;
  /** After the query's own order. It must leave no ties. */
  lastOrder: string[];
}

export function valueIn<Held>(list: readonly { key: string; value: Held }[], key: string): Held | undefined {
  return list.find((each) => each.key === key)?.value;
}

/** For fields that are keys in one of an entity's lists. */
export function keysOf<Item>(
  listOf: (item: Item) => { key: string; value: Value }[],
): (field: Field) => Read<Item> {
  return (field) => (item) => valueIn(listOf(item), field.key);
}

export async function search<Item>(
  vocabulary: Vocabulary<Item>,
  query: Query,
  items: Iterable<Item> | AsyncIterable<Item>,
): Promise<Page<Item>> {
  const tests = query.filter.map((condition) => {
    const [type, read] = resolve(vocabulary, condition);
    const holds = compileCondition(condition, type);
    return (item: Item) => [read(item)].flat().some(holds);
  });
  const orderings = [...query.order_by, ...vocabulary.lastOrder.map(parseOrdering)];
  const readers = orderings.map((ordering) => resolve(vocabulary, ordering)[1]);
  const rows: { item: Item; values: Value[] }[] = [];
  const pace = new Pace();
  for await (const item of items) {
    let isMatch = true;
    for (let index = 0; isMatch && index < tests.length; index++) {
      isMatch = tests[index]!(item);
      if (pace.isRestDue) await pace.rest();
    }
    if (isMatch) rows.push({ item, values: readers.map((read) => [read(item)].flat()[0]) });
    if (pace.isRestDue) await pace.rest();
  }
  rows.sort((a, b) => {
    for (const [index, { ascending }] of orderings.entries()) {
      const order = compare(a.values[index], b.values[index], ascending);
      if (order !== 0) return order;
    }
    return 0;
  });
  return pageOf(
    rows.map(({ item }) => item),
    query,
  );
}

export function pageOf<Item>(all: Item[], paging: Paging, defaultSize = DEFAULT_PAGE_SIZE): Page<Item> {
  const { page_token: start = 0, max_results = defaultSize } = paging;
  const end = start + max_results;
  return { items: all.slice(start, end), next_page_token: end < all.length ? `from-${end}` : undefined };
}

function resolve<Item>({ attributes, keyed }: Vocabulary<Item>, field: Field): [ValueType, Read<Item>] {
  const { kind, key } = field;
  if (kind === 'attributes') return attributeOf(attributes, key);
  const read = keyed[kind]?.(field);
  if (read) return [kind === 'metrics' ? 'number' : 'text', read];
  const kinds = ['attributes', ...Object.keys(keyed)].join(', ');
  throw new RunyardError('invalid-request', `These have no ${kind} to search by. Use one of: ${kinds}.`);
}

export function attributeOf<Found>(attributes: Record<string, Found>, key: string): Found {
  // MLflow also takes the titles of its own columns, such as `Run Name`.
  const name = key.toLowerCase().replaceAll(' ', '_');
  if (Object.hasOwn(attributes, name)) return attributes[name]!;
  const hint = suggest(key, Object.keys(attributes));
  throw new RunyardError('invalid-request', `There is no attribute ${quote(key)} to search by. ${hint}`);
}

/** In either direction, NaN follows the numbers and a missing value comes last. */
function compare(a: Value, b: Value, ascending: boolean): number {
  const rank = (value: Value): number => (value === undefined ? 2 : Number(Number.isNaN(value)));
  if (rank(a) > 0 || rank(b) > 0 || a === b) return rank(a) - rank(b);
  return a! < b! === ascending ? -1 : 1;
}
