/** The files of a zip archive. Each is unpacked and checked when it is asked for. */
import { constants, crc32, inflateRawSync } from 'node:zlib';
import yauzl from 'yauzl';
import { DataError, printable, reasonOf } from '../errors.ts';
import { checkGrowth, checkLimit } from '../limits.ts';
import { readRange, START_BYTES, type Entry } from './entry.ts';

type ReadAt = (offset: number, length: number) => Buffer;

const WINDOW_BYTES = 1 << 16;
const LOCAL_HEADER = { signature: 0x04034b50, nameLengthAt: 26, extraLengthAt: 28, bytes: 30 };
const METHODS = { stored: 0, deflate: 8 };
const FILE_TYPE = { mask: 0o170000, link: 0o120000 };

/** Small reads come in their hundreds of thousands, and mostly in order. */
function windowed(archive: Entry): ReadAt {
  const { onDisk } = archive;
  let [start, window] = [0, onDisk ? Buffer.alloc(0) : archive.read()];
  return (offset, length) => {
    if (onDisk && (offset < start || offset + length > start + window.length)) {
      const available = Math.max(0, Math.min(length, archive.size() - offset));
      if (length > WINDOW_BYTES) return readRange(onDisk, offset, available);
      [start, window] = [offset, readRange(onDisk, offset, WINDOW_BYTES)];
    }
    return window.subarray(offset - start, offset - start + length);
  };
}

function listRecords(readAt: ReadAt, size: number, name: string): Promise<yauzl.Entry[]> {
  class Reader extends yauzl.RandomAccessReader {
    override read(
      into: Buffer,
      at: number,
      length: number,
      offset: number,
      done: (error: null, got: number) => void,
    ): void {
      const got = readAt(offset, length).copy(into, at);
      queueMicrotask(() => done(null, got));
    }
  }
  return new Promise((resolve, reject) => {
    const options = { lazyEntries: true, decodeStrings: false };
    yauzl.fromRandomAccessReader(new Reader(), size, options, (error, zip) => {
      if (error) return reject(error);
      const records: yauzl.Entry[] = [];
      zip.on('error', reject).on('end', () => resolve(records));
      zip.on('entry', (record: yauzl.Entry) => {
        records.push(record);
        zip.readEntry();
      });
      try {
        checkLimit('files', zip.entryCount, name);
        zip.readEntry();
      } catch (fault) {
        reject(fault as Error);
      }
    });
  });
}

/** macOS and Linux write UTF-8 without saying so. */
function pathOf({ fileNameRaw, generalPurposeBitFlag, extraFields }: yauzl.Entry): string {
  const text = fileNameRaw.toString();
  return text.includes('\ufffd')
    ? yauzl.getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, false)
    : text;
}

function damaged(name: string, reason: string): DataError {
  return new DataError(`${name} is cut short or damaged (zip: ${reason}). Copy or download it again.`);
}

function entryOf(record: yauzl.Entry, readAt: ReadAt, archive: string): Entry {
  const { compressionMethod: method, compressedSize, uncompressedSize: size, crc32: checksum } = record;
  const [path, headerAt, isLocked] = [
    pathOf(record),
    record.relativeOffsetOfLocalHeader,
    record.isEncrypted(),
  ];
  const title = (): string => `${printable(path)} in ${archive}`;
  const unpacked = (packedBytes: number): Buffer => {
    if (isLocked || (method !== METHODS.stored && method !== METHODS.deflate)) {
      const how = isLocked ? 'has a password' : `is packed by method ${method}, and not by deflate`;
      throw new DataError(`${title()} ${how}. Unpack the archive, and give what it holds.`);
    }
    const { signature, nameLengthAt, extraLengthAt, bytes } = LOCAL_HEADER;
    const header = readAt(headerAt, bytes);
    if (header.length < bytes || header.readUInt32LE(0) !== signature) throw damaged(title(), 'no header');
    const dataAt = headerAt + bytes + header.readUInt16LE(nameLengthAt) + header.readUInt16LE(extraLengthAt);
    const packed = readAt(dataAt, packedBytes);
    if (method === METHODS.stored) return packedBytes > WINDOW_BYTES ? packed : Buffer.from(packed);
    const isWhole = packedBytes === compressedSize;
    try {
      return inflateRawSync(packed, {
        finishFlush: constants.Z_SYNC_FLUSH,
        maxOutputLength: Math.max(1, size),
        // With room to spare, the result is one allocation and is not copied.
        ...(isWhole && { chunkSize: size + constants.Z_MIN_CHUNK }),
      });
    } catch (error) {
      throw damaged(title(), reasonOf(error));
    }
  };
  const read = (): Buffer => {
    checkLimit('fileBytes', Math.max(size, compressedSize), title());
    const data = unpacked(compressedSize);
    if (data.length !== size || crc32(data) !== checksum) throw damaged(title(), 'wrong checksum');
    return data;
  };
  const start = (): Buffer =>
    (size <= START_BYTES ? read() : unpacked(Math.min(compressedSize - 1, 2 * START_BYTES))).subarray(
      0,
      START_BYTES,
    );
  return { path, size: () => size, start, read };
}

export async function zipEntries(archive: Entry, name: string): Promise<Entry[]> {
  const readAt = windowed(archive);
  const records = await listRecords(readAt, archive.size(), name).catch((error: unknown) => {
    throw error instanceof DataError ? error : damaged(name, reasonOf(error));
  });
  const total = records.reduce((sum, record) => sum + record.uncompressedSize, 0);
  checkLimit('archiveBytes', total, name);
  checkGrowth(archive.size(), total, name);
  return records
    .filter((record) => ((record.externalFileAttributes >>> 16) & FILE_TYPE.mask) !== FILE_TYPE.link)
    .map((record) => entryOf(record, readAt, name));
}
