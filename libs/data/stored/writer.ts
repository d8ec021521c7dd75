import type { DenseFeatures, DiskRows } from '../dataset.ts';
import { blocksOf, readSpans } from '../disk-features.ts';
import { bytesOf, npyHeader, type StorableArray } from '../formats/npy.ts';

/** A file's bytes in parts, which are read on demand if they are on disk. */
export interface StoredFile extends Iterable<Uint8Array> {
  /** A file that has these very bytes already. */
  path?: string;
}

function startsWith(path: string, header: Uint8Array): boolean {
  return Buffer.compare(readSpans(path, [{ position: 0, length: header.length }]), header) === 0;
}

function fromDisk(disk: DiskRows): StoredFile {
  const { file, rowCount, width } = disk;
  const header = npyHeader(new Float32Array(), [rowCount, width]);
  return {
    ...(file && startsWith(file.path, header) && { path: file.path }),
    *[Symbol.iterator]() {
      yield header;
      for (const block of blocksOf(disk)) yield bytesOf(block);
    },
  };
}

/** Collects the files of a stored dataset. It copies none of the dataset's arrays. */
export class StoredWriter {
  readonly files: Map<string, StoredFile>;
  readonly #prefix: string;

  constructor(files = new Map<string, StoredFile>(), prefix = '') {
    this.files = files;
    this.#prefix = prefix;
  }

  /** Puts `prefix` before each file's name. */
  within(prefix: string): StoredWriter {
    return new StoredWriter(this.files, prefix);
  }

  json(file: string, value: unknown, indent?: number): void {
    this.files.set(this.#prefix + file, [Buffer.from(`${JSON.stringify(value, null, indent)}\n`)]);
  }

  array(name: string, values: StorableArray, shape?: number[]): void {
    this.joined(name, [values], shape);
  }

  matrix(name: string, features: DenseFeatures, rows: number): void {
    if (features.disk) this.files.set(`${this.#prefix}${name}.npy`, fromDisk(features.disk));
    else this.array(name, features.values, [rows, features.width]);
  }

  /** One array of all `parts`, which have one type. */
  joined(name: string, parts: readonly StorableArray[], shape?: number[]): void {
    const header = npyHeader(parts[0]!, shape ?? [parts.reduce((sum, { length }) => sum + length, 0)]);
    this.files.set(`${this.#prefix}${name}.npy`, [header, ...parts.map(bytesOf)]);
  }
}
