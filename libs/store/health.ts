/** The state of the server, and the figures that are watched. It only reads. */
import { MongoClient, type Db } from 'mongodb';
import { secondsAhead, TASK_STATUSES, type MongoHealth, type TaskStatus } from '#protocol';
import { databaseOf, reasonOf } from './connection.ts';
import type { Collections } from './database.ts';
import { measureDisk } from './disk.ts';

const PATIENCE = { timeoutMS: 2000 };
/** It holds every field that the figures need, so no task is read. */
const BY_STATUS = { hint: { status: 1, queue: 1, priority: -1, createdAt: 1, _id: 1 } };

export interface StoreFigures {
  tasks: { status: TaskStatus; count: number }[];
  /** Those in which tasks wait. */
  queues: { name: string; depth: number; oldest: Date }[];
  blobs: { count: number; bytes: number; damaged: number };
}

export class Health {
  constructor(
    private readonly database: Db,
    private readonly db: Collections,
  ) {}

  server(): Promise<MongoHealth> {
    return inspect(this.database).catch((error: Error) => ({ problem: error.message }));
  }

  async figures(): Promise<StoreFigures> {
    // Gives up sooner than the queries would, and so before a scraper does.
    await this.database.command({ ping: 1 }, PATIENCE);
    const waiting = [
      { $match: { status: 'queued' } },
      { $group: { _id: '$queue', depth: { $sum: 1 }, oldest: { $min: '$createdAt' } } },
      { $project: { _id: 0, name: '$_id', depth: 1, oldest: 1 } },
    ];
    const damaged = { $sum: { $cond: ['$damaged', 1, 0] } };
    const stored = [
      { $match: { state: 'stored' } },
      { $group: { _id: null, count: { $sum: 1 }, bytes: { $sum: '$size' }, damaged } },
    ];
    const [tasks, queues, blobs] = await Promise.all([
      Promise.all(
        TASK_STATUSES.map(async (status) => ({
          status,
          count: await this.db.tasks.countDocuments({ status }, BY_STATUS),
        })),
      ),
      this.db.tasks.aggregate<StoreFigures['queues'][number]>(waiting, BY_STATUS).toArray(),
      this.db.blobs.aggregate<StoreFigures['blobs']>(stored).next(),
    ]);
    return { tasks, queues, blobs: blobs ?? { count: 0, bytes: 0, damaged: 0 } };
  }
}

async function inspect(database: Db): Promise<MongoHealth> {
  const sentAt = Date.now();
  const { localTime } = await database.command({ hello: 1 }, PATIENCE);
  const clockAheadSeconds = secondsAhead((localTime as Date).getTime(), sentAt, Date.now());
  const { version } = await database.command({ buildInfo: 1 }, PATIENCE);
  // A server answers the two above without a password.
  await database.collection('meta').findOne({}, { ...PATIENCE, projection: { _id: 1 } });
  const { free: freeBytes = null } = await measureDisk(database, PATIENCE);
  return { version: String(version), clockAheadSeconds, freeBytes };
}

/** For a server on which no API runs. Opening the store would write to it. */
export async function probeMongo(url: string): Promise<MongoHealth> {
  let client: MongoClient | undefined;
  try {
    client = await MongoClient.connect(url, { serverSelectionTimeoutMS: PATIENCE.timeoutMS });
    return await inspect(databaseOf(client, url));
  } catch (error) {
    return { problem: reasonOf(error, url) };
  } finally {
    await client?.close();
  }
}
