import { Readable } from 'node:stream';
import { constants, createGunzip, gunzipSync } from 'node:zlib';
import { DataError, grouped, reasonOf } from '../errors.ts';
import { checkGrowth, LIMITS } from '../limits.ts';

/** Deflate cannot shrink anything further than this. */
const BEST_RATIO = 1032;
const CHUNK_BYTES = 1 << 20;

export function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

function damaged(name: string, error: unknown): DataError {
  return new DataError(
    `${name} is cut short or damaged (gzip: ${reasonOf(error)}). Copy or download it again.`,
  );
}

/** What the first bytes of a file unpack to. */
export function unpackStart(start: Buffer, name: string): Buffer {
  try {
    return isGzip(start) ? gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH }) : start;
  } catch (error) {
    throw damaged(name, error);
  }
}

export async function* gunzipped(packed: Iterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  const [input, unpacker] = [
    Readable.from(packed, { highWaterMark: 1 }),
    createGunzip({ chunkSize: CHUNK_BYTES }),
  ];
  input.on('error', (error) => unpacker.destroy(error)).pipe(unpacker);
  let size = 0;
  try {
    for await (const chunk of unpacker as AsyncIterable<Buffer>) {
      checkGrowth(unpacker.bytesWritten, (size += chunk.length), name);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof DataError ? error : damaged(name, error);
  } finally {
    input.destroy();
  }
}

export async function unpack(bytes: Buffer, name: string): Promise<Buffer> {
  if (!isGzip(bytes)) return bytes;
  const { most, fix } = LIMITS.fileBytes;
  const overLimit = `more than the limit of ${grouped(most)} bytes. ${fix}`;
  // The last four bytes give the unpacked size, unless the file is cut and they are something else.
  const declared = bytes.length > 4 ? bytes.readUInt32LE(bytes.length - 4) : 0;
  if (declared > most && declared <= bytes.length * BEST_RATIO) {
    throw new DataError(`${name} is cut short (then copy it again), or unpacks to ${overLimit}`);
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of gunzipped([bytes], name)) {
    if ((size += chunk.length) > most) throw new DataError(`${name} unpacks to ${overLimit}`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
