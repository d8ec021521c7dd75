import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Collection, Db } from 'mongodb';
import { RunyardError } from '#protocol';
import { newId } from './database.ts';

/** A store's collections, or those of a backup that is being restored. */
type Records = Pick<Db, 'collection'>;

/** Takes records from one format to the next. A crash runs it again, so it must be safe to repeat. */
type Migration = (db: Records) => Promise<void>;

/** The first takes format 1 to 2, and so on. The current format is their count plus one. */
const MIGRATIONS: readonly Migration[] = [];

export const CURRENT_FORMAT = MIGRATIONS.length + 1;

const LOCK_MS = 30_000;

interface MetaDoc {
  _id: 'store';
  format: number;
  /** Seals live events on their way through Redis. */
  eventKey: string;
  lock?: { owner: string; renewedAt: Date };
}

/** Brings the store to the current format. One that is newer is refused before anything is written. */
export async function prepareFormat(db: Db, migrations = MIGRATIONS): Promise<{ eventKey: Buffer }> {
  const current = migrations.length + 1;
  const meta = db.collection<MetaDoc>('meta');
  for (;;) {
    const found = await meta.findOne({ _id: 'store' });
    if (!found) {
      const fresh = { format: current, eventKey: randomBytes(32).toString('hex') };
      await meta.updateOne({ _id: 'store' }, { $setOnInsert: fresh }, { upsert: true });
    } else if (!Number.isInteger(found.format) || found.format < 1) {
      throw new RunyardError(
        'conflict',
        `The database's format is ${JSON.stringify(found.format)}, which no release of Runyard writes. ` +
          'Nothing was changed. Name another database in RUNYARD_MONGO_URL, and restore a backup into it.',
      );
    } else if (found.format > current) {
      throw new RunyardError(
        'conflict',
        `The store has format ${found.format}, but this version of Runyard reads formats up to ${current}. ` +
          'Nothing was changed. Upgrade Runyard.',
      );
    } else if (found.format < current) {
      await migrateOnce(meta, found.format, () => migrations[found.format - 1]!(db));
    } else {
      return { eventKey: Buffer.from(found.eventKey, 'hex') };
    }
  }
}

/** For records that nothing else uses meanwhile. */
export async function migrateRecords(records: Records, from: number, migrations = MIGRATIONS): Promise<void> {
  for (const migrate of migrations.slice(from - 1)) await migrate(records);
}

/** Of several APIs that start together, one migrates and the others wait. */
async function migrateOnce(
  meta: Collection<MetaDoc>,
  from: number,
  migrate: () => Promise<void>,
): Promise<void> {
  const owner = newId();
  const renew = { $currentDate: { 'lock.renewedAt': true } } as const;
  const lockIsFree = { $gt: ['$$NOW', { $add: [{ $ifNull: ['$lock.renewedAt', new Date(0)] }, LOCK_MS] }] };
  const taken = await meta.updateOne(
    { _id: 'store', format: from, $expr: lockIsFree },
    { $set: { 'lock.owner': owner }, ...renew },
  );
  if (taken.matchedCount === 0) return sleep(100);
  const held = { _id: 'store', 'lock.owner': owner } as const;
  const timer = setInterval(() => void meta.updateOne(held, renew).catch(() => {}), LOCK_MS / 3);
  try {
    await migrate();
    await meta.updateOne(held, { $set: { format: from + 1 } });
  } finally {
    clearInterval(timer);
    await meta.updateOne(held, { $unset: { lock: true } });
  }
}
