import { crc32 } from 'node:zlib';
import { unzipSync, type UnzipFileFilter } from 'fflate';
import { DataError, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';

export const ZIP_MAGIC = 'PK\x03\x04';
const DIRECTORY_RECORD = { signature: 0x02014b50, checksumAt: 16, nameLengthAt: 28, nameAt: 46 };

/** A zip archive whose entries are unpacked and checked when they are asked for. */
export class Zip {
  readonly entries: readonly string[];
  readonly #name: string;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer, name: string) {
    this.#name = name;
    this.#bytes = bytes;
    const entries: string[] = [];
    let unpackedSize = 0;
    this.#unzip((entry) => {
      entries.push(entry.name);
      unpackedSize += entry.originalSize;
      return false;
    });
    checkLimit('fileBytes', unpackedSize, name);
    this.entries = entries;
  }

  /** Undefined if there is no such entry. Messages call it `title`. */
  unpack(entryName: string, title: string): Buffer | undefined {
    const data = this.#unzip((entry) => entry.name === entryName)[entryName];
    if (!data) return undefined;
    if (crc32(data) !== this.#recordedChecksum(entryName))
      throw new DataError(`${title} fails its checksum, so it is damaged. Copy or save it again.`);
    return Buffer.from(data.buffer, data.byteOffset, data.length);
  }

  /** fflate neither checks nor reports checksums, and a flipped bit would pass as another number. */
  #recordedChecksum(entryName: string): number | undefined {
    const { signature, checksumAt, nameLengthAt, nameAt } = DIRECTORY_RECORD;
    const bytes = this.#bytes;
    for (let at = bytes.lastIndexOf(entryName); at >= nameAt; at = bytes.lastIndexOf(entryName, at - 1)) {
      const record = at - nameAt;
      const isWholeName = bytes.readUInt16LE(record + nameLengthAt) === Buffer.byteLength(entryName);
      if (isWholeName && bytes.readUInt32LE(record) === signature)
        return bytes.readUInt32LE(record + checksumAt);
    }
    return undefined;
  }

  #unzip(filter: UnzipFileFilter): Record<string, Uint8Array> {
    let entries = 0;
    try {
      return unzipSync(this.#bytes, {
        filter: (entry) => {
          // fflate believes the archive's own count, which damage can put in the billions.
          if (++entries > this.#bytes.length / DIRECTORY_RECORD.nameAt) throw new Error('too many entries');
          return filter(entry);
        },
      });
    } catch (error) {
      throw new DataError(
        `${this.#name} is cut short or damaged (${reasonOf(error)}). Copy or save it again.`,
      );
    }
  }
}
