/** Receives a backup. Nothing shows until the last hash is right. */
import { BSON, type Document } from 'mongodb';
import { hasErrorCode, quote, RunyardError, suggest, type RestoreReport } from '#protocol';
import { newerBackup, unusable, type Frame } from '#protocol/backup';
import { unlessDuplicate } from '../database.ts';
import { Disk } from '../disk.ts';
import { CURRENT_FORMAT, migrateRecords } from '../format.ts';
import { BACKED_UP } from './collections.ts';
import { projectsToRestore } from './conflicts.ts';
import type { Context } from './context.ts';
import { Holds } from './holds.ts';
import { publish } from './publish.ts';
import { dropAbandoned, Staging } from './staging.ts';

type NextFrame = () => Promise<Frame>;

/** The named projects of the backup, or all. */
export async function restore(
  context: Context,
  frames: AsyncGenerator<Frame>,
  named?: readonly string[],
): Promise<RestoreReport> {
  const { db, database, graceSeconds } = context;
  const next: NextFrame = async () => (await frames.next()).value ?? outOfOrder();
  const first = await next();
  if (first.kind !== 'header') return outOfOrder();
  const { id, storeFormat, projects: all } = first.value;
  if (storeFormat > CURRENT_FORMAT) throw newerBackup('records of format', storeFormat, CURRENT_FORMAT);
  const unknown = named?.find((name) => !all.includes(name));
  if (unknown !== undefined) {
    const message = `The backup has no project ${quote(unknown)}. ${suggest(unknown, all)}`;
    throw new RunyardError('not-found', message);
  }
  const wanted = all.filter((name) => named?.includes(name) ?? true);
  const projects = await projectsToRestore(db, id, wanted);
  const alreadyRestored = wanted.filter((name) => !projects.includes(name));
  const report = { projects, alreadyRestored, records: {}, blobs: 0, blobBytes: 0, queued: 0, warnings: [] };

  await dropAbandoned(database, false);
  const staging = new Staging(database, graceSeconds);
  const holds = new Holds(db, graceSeconds);
  let uploaders: string[] = [];
  try {
    await staging.open();
    await new Receiver(context, staging, holds, report, next).receive();
    if (projects.length === 0 && alreadyRestored.length > 0) return report;
    await migrateRecords(staging, storeFormat);
    await publish(context, staging, { backup: id, isWhole: !named, report });
    // After a failure these stay, so that the next try need not store the blobs again.
    uploaders = projects.map((project) => `upload:${project}`);
    return report;
  } finally {
    // Whatever cannot be tidied now lapses, and must not hide the outcome.
    await Promise.allSettled([staging.close(), holds.release(uploaders)]);
  }
}

function outOfOrder(): never {
  throw unusable('has its parts out of order');
}

function documentsIn(bytes: Buffer): Document[] {
  const docs: Document[] = [];
  try {
    for (let at = 0; at < bytes.length; at += bytes.readInt32LE(at))
      docs.push(BSON.deserialize(bytes.subarray(at, at + bytes.readInt32LE(at))));
  } catch {
    throw unusable('has a record that is not BSON');
  }
  return docs;
}

class Receiver {
  readonly #disk: Disk;

  constructor(
    private readonly context: Context,
    private readonly staging: Staging,
    private readonly holds: Holds,
    private readonly report: RestoreReport,
    private readonly next: NextFrame,
  ) {
    this.#disk = new Disk(context.database);
  }

  async receive(): Promise<void> {
    let project: string | undefined;
    let collection = '';
    let isWanted = true;
    for (;;) {
      const { kind, value } = await this.next();
      if (kind === 'end') return void this.report.warnings.push(...value.warnings);
      if (kind === 'project') [project, isWanted] = [value, this.report.projects.includes(value)];
      else if (!isWanted) continue;
      else if (kind === 'collection') collection = value;
      else if (kind === 'documents') await this.#stage(collection, value);
      else if (kind === 'blob' && project !== undefined) await this.#storeBlob(project, value.sha256);
      else outOfOrder();
    }
  }

  async #stage(collection: string, bytes: Buffer): Promise<void> {
    if (!BACKED_UP.some((name) => name === collection))
      throw unusable(`has a collection ${quote(collection)} that this version of Runyard does not know`);
    const docs = documentsIn(bytes);
    if (docs.length === 0) return;
    await this.#disk.requireRoom(bytes.length);
    // A checkpoint that stood in for a dropped one may come twice.
    await unlessDuplicate(this.staging.collection(collection).insertMany(docs, { ordered: false }));
  }

  async #storeBlob(project: string, sha256: string): Promise<void> {
    const { blobs } = this.context;
    const { next } = this;
    let wasLost = false;
    async function* content(): AsyncGenerator<Buffer> {
      let frame = await next();
      for (; frame.kind === 'content'; frame = await next()) yield frame.value;
      wasLost = frame.kind === 'blobEnd' ? !frame.value.intact : outOfOrder();
    }
    let blob = await blobs.find(project, sha256);
    try {
      if (blob) for await (const _stored of content());
      else blob = await blobs.upload(project, sha256, content());
    } catch (error) {
      // The backup's warnings name it.
      if (wasLost && hasErrorCode(error, 'hash-mismatch')) return;
      throw error;
    }
    if ((await this.holds.add([sha256])).size > 0)
      throw new RunyardError('unavailable', `Blob ${sha256} was erased meanwhile. Run the restore again.`);
    this.report.blobs++;
    this.report.blobBytes += blob.size;
  }
}
