import { bytesOf, npyHeader, type StorableArray } from '../formats/npy.ts';

/** Collects the files of a stored dataset, each as parts that are views of the dataset's arrays. */
export class StoredWriter {
  readonly files: Map<string, Uint8Array[]>;
  readonly #prefix: string;

  constructor(files = new Map<string, Uint8Array[]>(), prefix = '') {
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

  /** One array of all `parts`, which have one type. */
  joined(name: string, parts: readonly StorableArray[], shape?: number[]): void {
    const header = npyHeader(parts[0]!, shape ?? [parts.reduce((sum, { length }) => sum + length, 0)]);
    this.files.set(`${this.#prefix}${name}.npy`, [header, ...parts.map(bytesOf)]);
  }
}
