import { ObjectId, type Document, type Filter } from 'mongodb';
import { hasErrorCode, RunyardError, type BlobRef, type ByteRange } from '#protocol';
import { clockTime, secondsFromNow } from './clock.ts';
import type { BlobCollector } from './blob-collector.ts';
import { damaged, type BlobContent } from './blob-content.ts';
import { isDuplicateKey, newId, type Collections } from './database.ts';
import type { Disk } from './disk.ts';
import type { BlobDoc } from './documents.ts';
import { notFound } from './projects.ts';

/** The hold that an upload or an existence check leaves, for the record that is to follow. */
const uploaderOf = (project: string): string => `upload:${project}`;

const INTACT = { damaged: { $exists: false } };

interface OpenBlob extends BlobRef {
  read(range?: ByteRange): AsyncGenerator<Buffer>;
}

/** Content by SHA-256, stored once. A project reaches only content that it has itself uploaded. */
export class Blobs {
  constructor(
    private readonly db: Collections,
    private readonly content: BlobContent,
    private readonly collector: BlobCollector,
    private readonly disk: Disk,
    private readonly graceSeconds: number,
  ) {}

  /** If the project has the blob, it keeps it for the grace period, as if just uploaded. */
  async find(project: string, sha256: string): Promise<BlobRef | undefined> {
    return this.#hold({ sha256, projects: project }, [project], uploaderOf(project));
  }

  /** Without `sha256`, the content is taken as it arrives, unchecked. */
  async upload(project: string, sha256: string | undefined, source: AsyncIterable<Buffer>): Promise<BlobRef> {
    await this.disk.requireRoom();
    const _id = new ObjectId();
    const checkAt = secondsFromNow(this.graceSeconds);
    await this.db.blobs.insertOne({
      _id,
      state: 'uploading',
      size: 0,
      projects: [],
      holds: [],
      revision: 0,
      checkAt,
    });
    try {
      const blob = await this.content.write(_id, sha256, this.#keptAlive(_id, source));
      if (!(await this.#commit(_id, project, blob))) await this.#abandon(_id);
      return blob;
    } catch (error) {
      await this.#abandon(_id).catch(() => {});
      throw error;
    }
  }

  /** Runs a write that refers to blobs, while they cannot be collected. */
  async referring<Result>(
    project: string,
    blobs: readonly BlobRef[],
    write: () => Promise<Result>,
  ): Promise<Result> {
    const holder = newId();
    const holders = [holder];
    const named = { sha256: { $in: blobs.map(({ sha256 }) => sha256) } };
    try {
      await this.db.blobs.updateMany(
        { ...named, projects: project, ...INTACT },
        this.#holding([project], holder),
      );
      const held = this.db.blobs.find(
        { ...named, 'holds.holder': holder },
        { projection: { sha256: 1, size: 1 } },
      );
      const sizes = new Map((await held.toArray()).map(({ sha256, size }) => [sha256, size]));
      for (const { sha256, size } of blobs) {
        const stored = sizes.get(sha256);
        if (stored === undefined)
          throw new RunyardError('missing-blob', `Blob ${sha256} is not in the project. Upload it first.`);
        if (stored !== size) {
          throw new RunyardError('invalid-request', `Blob ${sha256} has ${stored} bytes, not ${size}.`);
        }
      }
      const result = await write();
      // The uploader's hold has served, and would keep the blob after its record is deleted.
      holders.push(uploaderOf(project));
      return result;
    } finally {
      await this.db.blobs.updateMany(named, { $pull: { holds: { holder: { $in: holders } } } });
    }
  }

  async open(project: string, sha256: string): Promise<OpenBlob> {
    const doc = await this.db.blobs.findOne({ sha256, projects: project });
    if (!doc) throw notFound('blob', sha256, project);
    const blob = { sha256, size: doc.size };
    if (doc.damaged) throw damaged(blob);
    return { ...blob, read: (range) => this.#read(doc._id, blob, range) };
  }

  async *#read(_id: ObjectId, blob: BlobRef, range?: ByteRange): AsyncGenerator<Buffer> {
    try {
      yield* this.content.read(_id, blob, range);
    } catch (error) {
      if (hasErrorCode(error, 'damaged-blob'))
        await this.db.blobs.updateOne({ _id }, { $set: { damaged: true } });
      throw error;
    }
  }

  async #hold(filter: Filter<BlobDoc>, projects: string[], holder: string): Promise<BlobRef | undefined> {
    const doc = await this.db.blobs.findOneAndUpdate(
      { ...filter, ...INTACT },
      this.#holding(projects, holder),
    );
    return doc ? { sha256: doc.sha256!, size: doc.size } : undefined;
  }

  #holding(projects: string[], holder: string): Document[] {
    const until = secondsFromNow(this.graceSeconds);
    const isOthers = {
      $and: [{ $ne: ['$$this.holder', { $literal: holder }] }, { $gt: ['$$this.until', clockTime()] }],
    };
    const changes = {
      holds: {
        $concatArrays: [{ $filter: { input: '$holds', cond: isOthers } }, { $literal: [{ holder, until }] }],
      },
      projects: { $setUnion: ['$projects', { $literal: projects }] },
      revision: { $add: ['$revision', 1] },
      checkAt: until,
    };
    return [{ $set: changes }];
  }

  /** An upload may take longer than the grace period, as long as it moves. */
  async *#keptAlive(_id: ObjectId, source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let renewedAt = performance.now();
    for await (const chunk of source) {
      if (performance.now() - renewedAt > (this.graceSeconds * 1000) / 4) {
        await this.#updateUpload(_id, {});
        renewedAt = performance.now();
      }
      await this.disk.requireRoom(chunk.length);
      yield chunk;
    }
  }

  /** False if the content turns out to be stored already. */
  async #commit(_id: ObjectId, project: string, { sha256, size }: BlobRef): Promise<boolean> {
    const holds = [{ holder: uploaderOf(project), until: secondsFromNow(this.graceSeconds) }];
    const projects = [project];
    for (;;) {
      try {
        await this.#updateUpload(_id, { state: 'stored', sha256, size, projects, holds });
        return true;
      } catch (error) {
        if (!isDuplicateKey(error)) throw error;
      }
      if (await this.#hold({ sha256 }, projects, uploaderOf(project))) return false;
      const broken = await this.db.blobs.findOne({ sha256, damaged: true });
      if (broken) {
        projects.push(...broken.projects);
        await this.collector.discard([broken]);
      }
    }
  }

  async #updateUpload(_id: ObjectId, changes: Partial<BlobDoc>): Promise<void> {
    const { matchedCount } = await this.db.blobs.updateOne(
      { _id, state: 'uploading' },
      { $set: { ...changes, checkAt: secondsFromNow(this.graceSeconds) }, $inc: { revision: 1 } },
    );
    if (matchedCount === 0)
      throw new RunyardError('unavailable', 'The upload stalled for too long. Send it again.');
  }

  /** The entry stays for the grace period, so that a chunk still on its way is erased too. */
  async #abandon(_id: ObjectId): Promise<void> {
    await this.db.blobs.updateOne(
      // A commit whose reply was lost has stored the blob, and the upsert then fails.
      { _id, state: { $ne: 'stored' } },
      {
        $set: {
          state: 'discarded',
          size: 0,
          projects: [],
          holds: [],
          checkAt: secondsFromNow(this.graceSeconds),
        },
        $inc: { revision: 1 },
      },
      { upsert: true },
    );
    await this.content.erase([_id]);
  }
}
