import type { Collection, Document } from 'mongodb';

/** Sets the fields that `changesOf` gives, unless one has changed since it was read: then it asks again. */
export async function revise<Doc extends { _id: string }>(
  typedCollection: Collection<Doc>,
  read: () => Promise<Doc>,
  changesOf: (doc: Doc) => Partial<Doc>,
): Promise<Doc> {
  const collection = typedCollection as unknown as Collection;
  for (;;) {
    const doc = await read();
    const changes = changesOf(doc);
    const fields = ['_id', ...Object.keys(changes)] as (keyof Doc)[];
    const unchanged: Document = Object.fromEntries(fields.map((field) => [field, doc[field] ?? null]));
    if ((await collection.updateOne(unchanged, { $set: changes })).matchedCount)
      return { ...doc, ...changes };
  }
}
