import { createHash } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import { GridFSBucket, MongoGridFSChunkError, type Db, type ObjectId } from 'mongodb';
import { RunyardError, type BlobRef, type ByteRange } from '#protocol';
import { BLOB_BUCKET, type Collections } from './database.ts';

const CHUNK_BYTES = 1024 * 1024;

/** The bytes of blobs, in GridFS. */
export class BlobContent {
  readonly #bucket: GridFSBucket;

  constructor(
    database: Db,
    private readonly db: Collections,
  ) {
    this.#bucket = new GridFSBucket(database, { bucketName: BLOB_BUCKET, chunkSizeBytes: CHUNK_BYTES });
  }

  /** On failure, chunks may remain: the caller erases them. */
  async write(id: ObjectId, expected: string | undefined, source: AsyncIterable<Buffer>): Promise<BlobRef> {
    const hash = createHash('sha256');
    let size = 0;
    let sha256 = '';
    async function* measured(): AsyncGenerator<Buffer> {
      for await (const chunk of source) {
        hash.update(chunk);
        size += chunk.length;
        yield chunk;
      }
      sha256 = hash.digest('hex');
      if (expected !== undefined && sha256 !== expected) {
        const message = `The content's SHA-256 is ${sha256}, not ${expected}. Nothing was stored. Send it again.`;
        throw new RunyardError('hash-mismatch', message);
      }
    }
    await pipeline(measured, this.#bucket.openUploadStreamWithId(id, expected ?? id.toHexString()));
    return { sha256, size };
  }

  /**
   * Holds the last chunk back until the hash is known, so that no reader gets damaged content whole.
   * Of a range, only the length can be checked.
   */
  async *read(id: ObjectId, blob: BlobRef, range?: ByteRange): AsyncGenerator<Buffer> {
    const hash = createHash('sha256');
    const download = this.#bucket.openDownloadStream(id, range);
    let size = 0;
    let held: Buffer | undefined;
    try {
      for await (const chunk of download) {
        if (held) yield held;
        held = chunk as Buffer;
        hash.update(held);
        size += held.length;
      }
    } catch (error) {
      const isGone = (error as NodeJS.ErrnoException).code === 'ENOENT';
      throw error instanceof MongoGridFSChunkError || isGone ? damaged(blob) : error;
    } finally {
      // Destroying the stream alone would leave its cursor open on the server.
      await download.abort();
    }
    // The driver ends without an error when the last chunks are missing.
    const isIntact = range ? size === range.end - range.start : hash.digest('hex') === blob.sha256;
    if (!isIntact) throw damaged(blob);
    if (held) yield held;
  }

  async erase(ids: ObjectId[]): Promise<void> {
    await Promise.all([
      this.db.files.deleteMany({ _id: { $in: ids } }),
      this.db.chunks.deleteMany({ files_id: { $in: ids } }),
    ]);
  }
}

export function damaged({ sha256 }: BlobRef): RunyardError {
  const message = `Blob ${sha256} is damaged in the store. Storing the same content again mends it.`;
  return new RunyardError('damaged-blob', message);
}
