import { MongoServerError, type Db, type RunCommandOptions } from 'mongodb';
import { RunyardError } from '#protocol';

const MB = 1e6;
/** Kept for the small writes that end tasks and delete records. */
const RESERVE_BYTES = 500 * MB;
/** MongoDB's journal cannot use the gaps in its other files. */
const JOURNAL_BYTES = 250 * MB;
const FRESH_MS = 2000;
const FRESH_BYTES = 50 * MB;

/** In bytes. `free` is undefined on a server that does not tell, as some hosted ones do not. */
export async function measureDisk(
  database: Db,
  options?: RunCommandOptions,
): Promise<{ free: number | undefined; reusable: number }> {
  const stats = await database.command({ dbStats: 1, freeStorage: 1 }, options).catch((error: unknown) => {
    if (error instanceof MongoServerError) return undefined;
    throw error;
  });
  return {
    free: stats?.fsTotalSize ? Number(stats.fsTotalSize) - Number(stats.fsUsedSize) : undefined,
    reusable: Number(stats?.totalFreeStorageSize ?? 0),
  };
}

/** Stops what takes much room before MongoDB's disk is full, since on a full one it crashes. */
export class Disk {
  /** Why writes are being refused, as of the last look. */
  shortage: string | undefined;
  #lookedAt = -Infinity;
  #bytesSince = 0;
  #looking: Promise<void> | undefined;

  constructor(private readonly database: Db) {}

  /** Throws `unavailable`, which clients wait out, so that nothing is lost. */
  async requireRoom(bytes = 0): Promise<void> {
    this.#bytesSince += bytes;
    if (performance.now() - this.#lookedAt > FRESH_MS || this.#bytesSince > FRESH_BYTES)
      await (this.#looking ??= this.#look().finally(() => (this.#looking = undefined)));
    if (this.shortage) throw new RunyardError('unavailable', this.shortage);
  }

  async #look(): Promise<void> {
    const { free = Infinity, reusable } = await measureDisk(this.database);
    this.shortage =
      free < JOURNAL_BYTES || free + reusable < RESERVE_BYTES
        ? `MongoDB's disk is nearly full, with ${Math.round(free / MB)} MB left, so files, points and console lines are not taken. Free ${RESERVE_BYTES / MB} MB on it, or delete tasks and models.`
        : undefined;
    [this.#lookedAt, this.#bytesSince] = [performance.now(), 0];
  }
}
