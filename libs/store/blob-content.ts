/**
 * The bytes of blobs, in GridFS's layout. The driver's own streams wait for the disk after each chunk,
 * and read 16 MB at a time, which takes an API past 300 MB.
 */
import { createHash } from 'node:crypto';
import { Binary, type ObjectId } from 'mongodb';
import { RunyardError, type BlobRef, type ByteRange } from '#protocol';
import { clockTime } from './clock.ts';
import type { Collections } from './database.ts';

const CHUNK_BYTES = 1024 * 1024;
const CHUNKS_IN_FLIGHT = 4;

/** Calls that overlap, and whose results are taken in order. */
class InFlight<Result> {
  readonly #calls: Promise<Result>[] = [];

  get isFull(): boolean {
    return this.#calls.length >= CHUNKS_IN_FLIGHT;
  }

  add(call: Promise<Result>): void {
    // It may fail before its turn comes.
    call.catch(() => {});
    this.#calls.push(call);
  }

  next(): Promise<Result> {
    return this.#calls.shift()!;
  }

  async all(): Promise<void> {
    await Promise.all(this.#calls);
  }

  async settled(): Promise<void> {
    await Promise.allSettled(this.#calls);
  }
}

async function* inChunks(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [parts, length]: [Buffer[], number] = [[], 0];
  for await (let part of source) {
    while (length + part.length >= CHUNK_BYTES) {
      yield Buffer.concat([...parts, part], CHUNK_BYTES);
      [part, parts, length] = [part.subarray(CHUNK_BYTES - length), [], 0];
    }
    parts.push(part);
    length += part.length;
  }
  if (length > 0) yield Buffer.concat(parts);
}

export class BlobContent {
  constructor(private readonly db: Collections) {}

  /** On failure, chunks may remain: the caller erases them. */
  async write(id: ObjectId, expected: string | undefined, source: AsyncIterable<Buffer>): Promise<BlobRef> {
    const hash = createHash('sha256');
    const writes = new InFlight<unknown>();
    let size = 0;
    try {
      for await (const data of inChunks(source)) {
        if (writes.isFull) await writes.next();
        writes.add(this.db.chunks.insertOne({ files_id: id, n: size / CHUNK_BYTES, data }));
        hash.update(data);
        size += data.length;
      }
      const sha256 = hash.digest('hex');
      if (expected !== undefined && sha256 !== expected) {
        const message = `The content's SHA-256 is ${sha256}, not ${expected}. Nothing was stored. Send it again.`;
        throw new RunyardError('hash-mismatch', message);
      }
      const file = {
        _id: id,
        length: size,
        chunkSize: CHUNK_BYTES,
        uploadDate: clockTime(),
        filename: sha256,
      };
      writes.add(this.db.files.insertOne(file));
      await writes.all();
      return { sha256, size };
    } finally {
      await writes.settled();
    }
  }

  /**
   * Holds the last chunk back until the hash is known, so that no reader gets damaged content whole.
   * Of a range, only the length can be checked.
   */
  async *read(id: ObjectId, blob: BlobRef, range?: ByteRange): AsyncGenerator<Buffer> {
    if (!(await this.db.files.findOne({ _id: id }))) throw damaged(blob);
    const { start, end } = range ?? { start: 0, end: blob.size };
    const hash = range ? undefined : createHash('sha256');
    const reads = new InFlight<Buffer>();
    const last = Math.ceil(end / CHUNK_BYTES) - 1;
    let held: Buffer | undefined;
    for (let n = Math.floor(start / CHUNK_BYTES), asked = n; n <= last; n++) {
      while (asked <= last && !reads.isFull) reads.add(this.#chunk(id, asked++, blob));
      const chunk = await reads.next();
      if (held) yield held;
      const offset = n * CHUNK_BYTES;
      held = chunk.subarray(Math.max(0, start - offset), end - offset);
      hash?.update(held);
    }
    if (hash && hash.digest('hex') !== blob.sha256) throw damaged(blob);
    if (held) yield held;
  }

  async #chunk(id: ObjectId, n: number, blob: BlobRef): Promise<Buffer> {
    const data: unknown = (await this.db.chunks.findOne({ files_id: id, n }))?.data;
    const length = Math.min(CHUNK_BYTES, blob.size - n * CHUNK_BYTES);
    if (!(data instanceof Binary) || data.length() !== length) throw damaged(blob);
    return Buffer.from(data.buffer.buffer, data.buffer.byteOffset, length);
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
