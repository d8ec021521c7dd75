import type { Collection } from 'mongodb';
import { LIMITS, RunyardError, type TagChange } from '#protocol';
import type { Stamped } from './documents.ts';
import { toEntries } from './entries.ts';

/** Changes made at the same time all take effect. Does nothing if the document is gone. */
export async function changeTags<Doc extends Stamped>(
  typedCollection: Collection<Doc>,
  _id: string,
  { tags = {}, remove = [] }: TagChange,
): Promise<void> {
  const collection = typedCollection as unknown as Collection<Stamped>;
  for (;;) {
    const doc = await collection.findOne({ _id }, { projection: { tags: 1 } });
    if (!doc) return;
    const kept = doc.tags.filter(({ key }) => !Object.hasOwn(tags, key) && !remove.includes(key));
    const next = [...kept, ...toEntries(tags)];
    if (next.length > LIMITS.tags) {
      throw new RunyardError(
        'invalid-request',
        `That makes ${next.length} tags; the limit is ${LIMITS.tags}.`,
      );
    }
    if ((await collection.updateOne({ _id, tags: doc.tags }, { $set: { tags: next } })).matchedCount) return;
  }
}
