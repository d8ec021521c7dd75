/** The files of a tar archive. It has no index, so all are unpacked into memory at once. */
import { PassThrough, Readable } from 'node:stream';
import { extract } from 'tar-stream';
import unbzip2 from 'unbzip2-stream';
import { DataError, printable, reasonOf } from '../errors.ts';
import { gunzipped, isGzip } from '../formats/gzip.ts';
import { checkGrowth, checkLimit } from '../limits.ts';
import { chunksOf, START_BYTES, type Entry } from './entry.ts';
import { packerOf } from './packers.ts';

function unpackedStream(archive: Entry, name: string): Readable {
  if (isGzip(archive.start())) return Readable.from(gunzipped(chunksOf(archive), name));
  const packed = Readable.from(chunksOf(archive));
  if (packerOf(archive.start()) !== 'bzip2') return packed;
  const unpacked = new PassThrough().on('close', () => packed.destroy());
  const unpacker = unbzip2().on('error', (error: Error) => unpacked.destroy(error));
  return packed.pipe(unpacker).pipe(unpacked);
}

function inMemory(path: string, bytes: Buffer): Entry {
  // A copy, because readers may change what they get.
  const read = (): Buffer => Buffer.from(bytes);
  return { path, size: () => bytes.length, start: () => bytes.subarray(0, START_BYTES), read };
}

function collect(input: Readable, packedSize: number, name: string): Promise<Entry[]> {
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
        checkGrowth(packedSize, declared, name);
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
      guarded(() => {
        checkLimit('archiveBytes', (received += length), name);
        checkGrowth(packedSize, received, name);
      }),
    );
  });
}

export async function tarEntries(archive: Entry, name: string): Promise<Entry[]> {
  const input = unpackedStream(archive, name);
  try {
    return await collect(input, archive.size(), name);
  } catch (error) {
    if (error instanceof DataError) throw error;
    throw new DataError(
      `${name} is cut short or damaged (tar: ${reasonOf(error)}). Copy or download it again.`,
    );
  } finally {
    input.destroy();
  }
}
