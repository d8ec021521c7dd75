import type { Collection, Db, Document } from 'mongodb';
import { RunyardError } from '#protocol';
import { clockTime, secondsFromNow } from '../clock.ts';
import { newId } from '../database.ts';
import type { BackedUp } from './collections.ts';
import { pageOptionsOf, pagesOf } from './pages.ts';

const PREFIX = 'restores';

const restoresOf = (database: Db): Collection<{ _id: string; until: Date }> => database.collection(PREFIX);

async function collectionsFrom(database: Db, prefix: string): Promise<Collection[]> {
  const all = await database.collections();
  return all.filter(({ collectionName }) => collectionName.startsWith(prefix));
}

/** Where a backup's records wait, seen by nothing, until all of it has arrived and proved sound. */
export class Staging {
  readonly #id = newId();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly database: Db,
    private readonly seconds: number,
  ) {}

  async open(): Promise<void> {
    const restores = restoresOf(this.database);
    await restores.insertOne({ _id: this.#id, until: secondsFromNow(this.seconds) });
    const renew = (): Promise<unknown> =>
      restores.updateOne({ _id: this.#id }, { $set: { until: secondsFromNow(this.seconds) } });
    this.#timer = setInterval(() => void renew().catch(() => {}), (this.seconds * 1000) / 4);
  }

  collection<Doc extends Document = Document>(name: string): Collection<Doc> {
    return this.database.collection(`${PREFIX}.${this.#id}.${name}`);
  }

  pages<Doc extends Document = Document>(name: BackedUp): AsyncGenerator<Doc[]> {
    return pagesOf(this.collection(name).find<Doc>({}, pageOptionsOf(name)));
  }

  /** Throws if it was taken for abandoned, since records may then be gone. */
  async confirm(): Promise<void> {
    if (await restoresOf(this.database).countDocuments({ _id: this.#id })) return;
    throw new RunyardError('unavailable', 'The restore stalled for too long. Run it again.');
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await restoresOf(this.database).deleteOne({ _id: this.#id });
    const own = await collectionsFrom(this.database, `${PREFIX}.${this.#id}.`);
    await Promise.all(own.map((collection) => collection.drop()));
  }
}

/** Drops what restores left whose API died. */
export async function dropAbandoned(
  database: Db,
  dryRun: boolean,
): Promise<{ count: number; bytes: number }> {
  const restores = restoresOf(database);
  // Listed first: a restore has its entry before its first collection.
  const staged = await collectionsFrom(database, `${PREFIX}.`);
  const now = clockTime();
  if (!dryRun) await restores.deleteMany({ until: { $lte: now } });
  const alive = await restores.distinct('_id', { until: { $gt: now } });
  const total = { count: 0, bytes: 0 };
  for (const collection of staged) {
    if (alive.includes(collection.collectionName.split('.')[1]!)) continue;
    const sums = { _id: null, count: { $sum: 1 }, bytes: { $sum: { $bsonSize: '$$ROOT' } } };
    const [found] = await collection.aggregate([{ $group: sums }]).toArray();
    total.count += found?.count ?? 0;
    total.bytes += found?.bytes ?? 0;
    if (!dryRun) await collection.drop();
  }
  return total;
}
