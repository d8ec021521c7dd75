import { crc32 } from 'node:zlib';
import { unzipSync, type UnzipFileFilter } from 'fflate';
import { DataError, printable, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { holdsPickle, parseNpy, type NdArray } from './npy.ts';

const DIRECTORY_RECORD = { signature: 0x02014b50, checksumAt: 16, nameLengthAt: 28, nameAt: 46 };

/** A NumPy archive. An array is unpacked when it is asked for, so a pickle that nobody needs does no harm. */
export class Npz {
  readonly name: string;
  readonly keys: readonly string[];
  readonly #bytes: Buffer;
  readonly #used = new Set<string>();

  constructor(bytes: Buffer, name: string) {
    this.name = name;
    this.#bytes = bytes;
    const keys: string[] = [];
    let unpackedSize = 0;
    this.#unzip((entry) => {
      if (entry.name.endsWith('.npy')) keys.push(entry.name.slice(0, -'.npy'.length));
      unpackedSize += entry.originalSize;
      return false;
    });
    checkLimit('fileBytes', unpackedSize, name);
    this.keys = keys;
  }

  /** The first of these keys that the archive has. */
  find(...keys: readonly string[]): string | undefined {
    return keys.find((key) => this.keys.includes(key));
  }

  get(key: string): NdArray {
    const array = parseNpy(this.#unpack(key), this.#nameOf(key));
    this.#used.add(key);
    return array;
  }

  isPickled(key: string): boolean {
    return holdsPickle(this.#unpack(key), this.#nameOf(key));
  }

  unusedKeys(): string[] {
    return this.keys.filter((key) => !this.#used.has(key));
  }

  #nameOf(key: string): string {
    return `${this.name}, array ${printable(key)}`;
  }

  #unpack(key: string): Buffer {
    const entryName = `${key}.npy`;
    const data = this.#unzip((entry) => entry.name === entryName)[entryName];
    if (!data) throw new DataError(`${this.name} lacks the array ${key}. Save it with all its parts.`);
    if (crc32(data) !== this.#recordedChecksum(entryName)) {
      throw new DataError(
        `${this.#nameOf(key)} fails its checksum, so it is damaged. Copy or save it again.`,
      );
    }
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
        `${this.name} is cut short or damaged (${reasonOf(error)}). Copy or save it again.`,
      );
    }
  }
}
