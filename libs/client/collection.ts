import type { ListQuery, Page, PageQuery, TagChange } from '#protocol';
import { hasErrorCode, LIMITS, RunyardError, stringifyJson } from '#protocol/wire';
import { route, type Call, type Http } from './http.ts';

export function listParameters({ where, ...rest }: ListQuery): Call['query'] {
  return { ...rest, where: where && stringifyJson(requireDefined(where)) };
}

/** JSON would drop the condition, and a delete would then take more than was meant. */
function requireDefined<Filter extends object>(filter: Filter): Filter {
  for (const [key, value] of Object.entries(filter)) {
    if (typeof value === 'object' && value !== null && !(value instanceof RegExp)) requireDefined(value);
    else if (value === undefined || value instanceof RegExp || typeof value === 'function') {
      const message = `In the filter, ${JSON.stringify(key)} is ${String(value)}. Give it a JSON value, or leave it out.`;
      throw new RunyardError('invalid-request', message);
    }
  }
  return filter;
}

/** Every item of a list, fetched a page at a time. */
export async function* everyItem<Item>(
  fetchPage: (page: PageQuery) => Promise<Page<Item>>,
): AsyncGenerator<Item> {
  let page = await fetchPage({});
  yield* page.items;
  while (page.nextCursor !== null) {
    page = await fetchPage({ cursor: page.nextCursor });
    yield* page.items;
  }
}

interface Listable<Item> {
  list(query: ListQuery): Promise<Page<Item>>;
}

/** As many items as `limit` says, over any number of pages. */
export async function firstItems<Item>(
  collection: Listable<Item>,
  { limit = Infinity, ...query }: ListQuery = {},
): Promise<{ items: Item[]; hasMore: boolean }> {
  const items: Item[] = [];
  let cursor: string | undefined;
  do {
    const page = await collection.list({
      ...query,
      cursor,
      limit: Math.min(limit - items.length, LIMITS.pageSize),
    });
    items.push(...page.items);
    cursor = page.nextCursor ?? undefined;
  } while (cursor && items.length < limit);
  return { items, hasMore: cursor !== undefined };
}

/** What all lists of records share. */
export class Collection<Item> {
  protected readonly http: Http;
  protected readonly path: string;
  protected readonly decode: (item: Item) => Item;

  constructor(http: Http, path: string, decode: (item: Item) => Item = (item): Item => item) {
    this.http = http;
    this.path = path;
    this.decode = decode;
  }

  /** One page. */
  async list(query: ListQuery = {}): Promise<Page<Item>> {
    const call: Call = { method: 'GET', path: this.path, query: listParameters(query) };
    const page = await this.http.json<Page<Item>>(call);
    return { ...page, items: page.items.map(this.decode) };
  }

  /** Every match; `limit` is the size of the pages fetched. */
  all(query: ListQuery = {}): AsyncGenerator<Item> {
    return everyItem((page) => this.list({ ...query, ...page }));
  }

  /** Every match in one array, or the first `limit` of them. */
  async find(query: Omit<ListQuery, 'cursor'> = {}): Promise<Item[]> {
    return (await firstItems(this, query)).items;
  }

  /** The first match in the order of `sort`, by default the newest. */
  async top(query: Pick<ListQuery, 'where' | 'sort'> = {}): Promise<Item | undefined> {
    return (await this.list({ ...query, limit: 1 })).items[0];
  }

  async get(id: string): Promise<Item> {
    return this.record({ method: 'GET', path: this.path + route(id) });
  }

  async tag(id: string, change: TagChange): Promise<Item> {
    return this.record({ method: 'PATCH', path: this.path + route(id), json: change });
  }

  protected async record(call: Call): Promise<Item> {
    return this.decode(await this.http.json<Item>(call));
  }

  protected async remove(id: string, query?: Call['query']): Promise<void> {
    let tries = 0;
    const call: Call = { method: 'DELETE', path: this.path + route(id), query, onTry: () => tries++ };
    await this.http.json(call).catch((error: unknown) => {
      // After a lost reply, "not found" means that the first try worked.
      if (tries === 1 || !hasErrorCode(error, 'not-found')) throw error;
    });
  }
}
