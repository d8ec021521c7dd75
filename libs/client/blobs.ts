import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { BlobRef, ByteRange, FileRef } from '#protocol';
import { hasErrorCode, RunyardError } from '#protocol/wire';
import { route, type Call, type Http } from './http.ts';

/** Bytes in memory, or a local file, which is streamed. */
export type Content = Uint8Array | { path: string };

export interface NamedContent {
  name: string;
  content: Content;
}

const TRANSFERS_AT_ONCE = 8;

/** After a failure it starts no more, and waits for those under way. */
async function mapInParallel<Item, Result>(
  items: readonly Item[],
  map: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const failures: unknown[] = [];
  const waiting = items.entries();
  const work = async (): Promise<void> => {
    for (const [i, item] of waiting) if (failures.length === 0) results[i] = await map(item);
  };
  await Promise.all(
    Array.from({ length: TRANSFERS_AT_ONCE }, () => work().catch((error) => failures.push(error))),
  );
  if (failures.length > 0) throw failures[0];
  return results;
}

export async function measure(content: Content): Promise<BlobRef> {
  const hash = createHash('sha256');
  let size = 0;
  for await (const chunk of content instanceof Uint8Array ? [content] : createReadStream(content.path)) {
    hash.update(chunk);
    size += chunk.length;
  }
  return { sha256: hash.digest('hex'), size };
}

export function asBody(content: Content, { size }: BlobRef): Call['content'] {
  if (content instanceof Uint8Array || size === 0) {
    return { size, open: () => (content instanceof Uint8Array ? content : new Uint8Array()) };
  }
  return { size, open: () => createReadStream(content.path, { end: size - 1, highWaterMark: 1 << 20 }) };
}

async function* verified(chunks: AsyncIterable<Buffer>, expected: BlobRef): AsyncGenerator<Buffer> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
  const actual = hash.digest('hex');
  if (actual !== expected.sha256) {
    const message = `Blob ${expected.sha256} arrived damaged (its hash is ${actual}). Store its content again.`;
    throw new RunyardError('damaged-blob', message);
  }
}

/** A project's content, by SHA-256: datasets' files, weights, checkpoints and tasks' files alike. */
export class Blobs {
  readonly #http: Http;
  readonly #path: string;

  constructor(http: Http, projectPath: string) {
    this.#http = http;
    this.#path = `${projectPath}/blobs`;
  }

  async has(sha256: string): Promise<boolean> {
    try {
      await this.#http.json({ method: 'HEAD', path: this.#path + route(sha256) });
      return true;
    } catch (error) {
      if (hasErrorCode(error, 'not-found')) return false;
      throw error;
    }
  }

  /** Sends the content unless the project has it. It is dropped if no record comes to refer to it. */
  async upload(content: Content): Promise<BlobRef> {
    const blob = await measure(content);
    if (await this.has(blob.sha256)) return blob;
    const path = this.#path + route(blob.sha256);
    return this.#http.json({ method: 'PUT', path, content: asBody(content, blob) });
  }

  /** Uploads several files, a few at a time. */
  async uploadFiles(files: readonly NamedContent[]): Promise<FileRef[]> {
    return mapInParallel(files, async ({ name, content }) => ({ name, ...(await this.upload(content)) }));
  }

  /** Lays files out in a folder. It refuses a name that leads out of it before anything is written. */
  async downloadFiles(files: readonly FileRef[], folder: string): Promise<void> {
    const stray = files.find(({ name }) => !resolve(folder, name).startsWith(join(resolve(folder), sep)));
    if (stray) {
      throw new RunyardError('invalid-request', `File ${JSON.stringify(stray.name)} lies outside ${folder}.`);
    }
    await mapInParallel(files, (file) => this.download(file, resolve(folder, file.name)));
  }

  async read(blob: BlobRef): Promise<Buffer> {
    return this.#http.send(this.#get(blob), (response) => buffer(verified(response, blob)));
  }

  /** A part of the content, which no hash can verify. */
  async readRange(blob: BlobRef, { start, end }: ByteRange): Promise<Buffer> {
    if (![start, end].every(Number.isSafeInteger) || start < 0 || start >= end) {
      const message = `${start} to ${end} is not a range of bytes. Give whole numbers with 0 <= start < end.`;
      throw new RunyardError('bad-range', message);
    }
    return this.#http.send({ ...this.#get(blob), headers: { range: `bytes=${start}-${end - 1}` } }, buffer);
  }

  /** Streams the content to `path`, where it appears only when whole and verified. */
  async download(blob: BlobRef, path: string): Promise<void> {
    await mkdir(dirname(path), { recursive: true });
    const partial = join(dirname(path), `.${randomUUID()}.partial`);
    try {
      await this.#http.send(this.#get(blob), (response) =>
        pipeline(verified(response, blob), createWriteStream(partial)),
      );
      await rename(partial, path);
    } finally {
      await rm(partial, { force: true });
    }
  }

  #get({ sha256 }: BlobRef): Call {
    return { method: 'GET', path: this.#path + route(sha256) };
  }
}

/** Runs an upload and the write that refers to it, again if a delete took the content in between. */
export async function withUploads<Result>(uploadAndRefer: () => Promise<Result>): Promise<Result> {
  try {
    return await uploadAndRefer();
  } catch (error) {
    if (!hasErrorCode(error, 'missing-blob')) throw error;
    return uploadAndRefer();
  }
}
