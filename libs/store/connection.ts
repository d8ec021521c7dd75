import { MongoClient, type Db } from 'mongodb';
import { RunyardError } from '#protocol';

/** For a write that is repeated every few seconds anyway. */
export const FLEETING = { writeConcern: { w: 1, journal: false } };

export async function connect(url: string): Promise<MongoClient> {
  try {
    return await MongoClient.connect(url, {
      ignoreUndefined: true,
      serverSelectionTimeoutMS: 5000,
    });
  } catch (cause) {
    const reason = reasonOf(cause, url).replace(/\.$/, '');
    const fix = 'Check that it is running, and the address and password in RUNYARD_MONGO_URL if that is set.';
    throw new RunyardError('unavailable', `Cannot connect to MongoDB (${reason}). ${fix}`);
  }
}

export function databaseOf(client: MongoClient, url: string): Db {
  return client.db(/^[^/]+\/\/[^/]+\/[^?]/.test(url) ? undefined : 'runyard');
}

/**
 * By default MongoDB acknowledges a write up to 100 ms before its disk has it, and a crash then loses it.
 * The URL's own `w` or `journal` has the last word.
 */
export async function durableDatabaseOf(client: MongoClient, url: string): Promise<Db> {
  const database = databaseOf(client, url);
  if (/[?&](w|journal)=/i.test(url)) return database;
  const { setName, msg } = await database.command({ hello: 1 });
  // Asked for a majority, a standalone server leaves the waiting to replication, and so does not wait at all.
  const w = setName || msg === 'isdbgrid' ? 'majority' : 1;
  return client.db(database.databaseName, { writeConcern: { w, journal: true } });
}

/** Some of the driver's messages repeat the URL, which holds the password. */
export function reasonOf(error: unknown, url: string): string {
  return (error as Error).message.replaceAll(url, 'the URL');
}
