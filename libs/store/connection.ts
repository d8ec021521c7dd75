import { MongoClient, type Db, type MongoClientOptions } from 'mongodb';
import { RunyardError } from '#protocol';

/** By default MongoDB acknowledges a write up to 100 ms before its disk has it, and a crash then loses it. */
const DURABLE: MongoClientOptions = { writeConcern: { w: 'majority', journal: true } };

/** For a write that is repeated every few seconds anyway. */
export const FLEETING = { writeConcern: { w: 1, journal: false } };

/** The URL's own `w` or `journal` has the last word. */
export async function connect(url: string): Promise<MongoClient> {
  const durability = /[?&](w|journal)=/i.test(url) ? {} : DURABLE;
  try {
    return await MongoClient.connect(url, {
      ...durability,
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

/** Some of the driver's messages repeat the URL, which holds the password. */
export function reasonOf(error: unknown, url: string): string {
  return (error as Error).message.replaceAll(url, 'the URL');
}
