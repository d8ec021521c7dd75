import { promisify } from 'node:util';
import { constants, gunzip, gunzipSync } from 'node:zlib';
import { DataError, grouped, reasonOf } from '../errors.ts';
import { LIMITS } from '../limits.ts';

/** Deflate cannot shrink anything further than this. */
const BEST_RATIO = 1032;

function isGzip(bytes: Buffer): boolean {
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

export async function unpack(bytes: Buffer, name: string): Promise<Buffer> {
  if (!isGzip(bytes)) return bytes;
  const { most, fix } = LIMITS.fileBytes;
  const overLimit = `more than the limit of ${grouped(most)} bytes. ${fix}`;
  // The last four bytes give the unpacked size, unless the file is cut and they are something else.
  const declared = bytes.length > 4 ? bytes.readUInt32LE(bytes.length - 4) : 0;
  if (declared > most && declared <= bytes.length * BEST_RATIO) {
    throw new DataError(`${name} is cut short (then copy it again), or unpacks to ${overLimit}`);
  }
  try {
    return await promisify(gunzip)(bytes, { maxOutputLength: most, chunkSize: 1 << 20 });
  } catch (error) {
    throw error instanceof RangeError
      ? new DataError(`${name} unpacks to ${overLimit}`)
      : damaged(name, error);
  }
}
