/** Reading a collection of any size. A page is one reply of MongoDB, so at most 16 MB. */
import type { AbstractCursor, Collection, Document, Filter } from 'mongodb';

export const PAGE = { batchSize: 200 };

/** These hold up to thousands of small values each, which take many times their size once they are decoded. */
const BUCKETS = ['points', 'logs', 'resources'];

export const pageOptionsOf = (name: string): typeof PAGE =>
  BUCKETS.includes(name) ? { batchSize: 16 } : PAGE;

export async function* pagesOf<Doc>(cursor: AbstractCursor<Doc>): AsyncGenerator<Doc[]> {
  try {
    while (await cursor.hasNext()) yield cursor.readBufferedDocuments();
  } finally {
    await cursor.close();
  }
}

/** With no cursor open between pages, so the reader may take any time. `keys` never change, and end in `_id`. */
export async function* pagesBy<Doc extends Document>(
  collection: Collection<Doc>,
  filter: Document,
  keys: readonly ['_id'] | readonly ['createdAt', '_id'],
): AsyncGenerator<Doc[]> {
  const [first] = keys;
  const sort = Object.fromEntries(keys.map((key) => [key, 1 as const]));
  const options = { ...PAGE, sort, limit: PAGE.batchSize, singleBatch: true };
  for (let after: Document = {}; ;) {
    const page = await collection.find<Doc>({ ...filter, ...after } as Filter<Doc>, options).toArray();
    const last = page.at(-1);
    if (!last) return;
    after = {
      [first]: { $gte: last[first] },
      $or: keys.map((key) => ({ [key]: { $gt: last[key] } })),
    };
    yield page;
  }
}
