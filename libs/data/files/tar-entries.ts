/** The files of a tar archive. It has no index, so all are unpacked into memory at once. */
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { extract } from 'tar-stream';
import { DataError, printable, reasonOf } from '../errors.ts';
import { isGzip } from '../formats/gzip.ts';
import { checkLimit } from '../limits.ts';
import { START_BYTES, type Entry } from './entry.ts';

const CHUNK_BYTES = 1 << 20;

function unpackedStream(archive: Entry): Readable {
  const { onDisk } = archive;
  const packed = onDisk
    ? createReadStream(onDisk, { highWaterMark: CHUNK_BYTES })
    : Readable.from([archive.read()]);
  if (!isGzip(archive.start())) return packed;
  const unpacker = createGunzip({ chunkSize: CHUNK_BYTES });
  packed.on('error', (error: Error) => unpacker.destroy(error));
  return packed.pipe(unpacker).on('close', () => packed.destroy());
}

function inMemory(path: string, bytes: Buffer): Entry {
  // A copy, because readers may change what they get.
  const read = (): Buffer => Buffer.from(bytes);
  return { path, size: () => bytes.length, start: () => bytes.subarray(0, START_BYTES), read };
}

function collect(input: Readable, name: string): Promise<Entry[]> {
  return new Promise((resolve, reject) => {
    const contents = new Map<string, Buffer>();
    let [members, declared, received] = [0, 0, 0];
    const guarded = (step: () => void): void => {
      try {
        step();
      } catch (error) {
        reject(error as Error);
      }
    };
    const tar = extract();
    tar.on('entry', ({ name: path, type, size = 0, linkname }, member, next) =>
      guarded(() => {
        member.on('error', reject);
        checkLimit('files', ++members, name);
        checkLimit('archiveBytes', (declared += size), name);
        checkLimit('fileBytes', size, `${printable(path)} in ${name}`);
        const bytes = Buffer.allocUnsafe(size);
        let filled = 0;
        member.on('data', (chunk) => (filled += (chunk as Buffer).copy(bytes, filled)));
        member.on('end', () => {
          // tar stores the second of two hard links as the name of the first.
          const content = type === 'link' ? contents.get(linkname ?? '') : type === 'file' && bytes;
          if (content) contents.set(path, content);
          next();
        });
      }),
    );
    tar.on('error', reject);
    tar.on('finish', () => resolve(Array.from(contents, ([path, bytes]) => inMemory(path, bytes))));
    input.on('error', reject).pipe(tar);
    // Padding belongs to no member, and could go on for ever.
    input.on('data', ({ length }: Buffer) =>
      guarded(() => checkLimit('archiveBytes', (received += length), name)),
    );
  });
}

export async function tarEntries(archive: Entry, name: string): Promise<Entry[]> {
  const input = unpackedStream(archive);
  try {
    return await collect(input, name);
  } catch (error) {
    if (error instanceof DataError) throw error;
    throw new DataError(
      `${name} is cut short or damaged (tar: ${reasonOf(error)}). Copy or download it again.`,
    );
  } finally {
    input.destroy();
  }
}
