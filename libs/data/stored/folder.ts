/** The files of a stored dataset, each checked against what the manifest says of it. */
import { readFile, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { DiskRows } from '../dataset.ts';
import { bytesAsFloats, npyRows, ON_DISK_FROM } from '../disk-features.ts';
import { DataError, printable, reasonOf } from '../errors.ts';
import { parseNpy, type StorableArray } from '../formats/npy.ts';

export class StoredFolder {
  readonly #path: string;
  readonly #onDiskFrom: number;
  readonly #prefix: string;

  constructor(path: string, onDiskFrom = ON_DISK_FROM, prefix = '') {
    this.#onDiskFrom = onDiskFrom;
    this.#path = path;
    this.#prefix = prefix;
  }

  /** The files whose names start with `prefix`. */
  within(prefix: string): StoredFolder {
    return new StoredFolder(this.#path, this.#onDiskFrom, prefix);
  }

  async array<T extends StorableArray>(
    name: string,
    type: new (length: number) => T,
    shape: number[],
  ): Promise<T> {
    const file = `${name}.npy`;
    const array = parseNpy(await this.#bytes(file), printable(this.#pathOf(file)));
    if (array.values instanceof type && array.shape.join() === shape.join()) return array.values;
    throw this.damaged(file, `it should be a ${type.name} of shape (${shape.join(', ')})`);
  }

  /** Undefined for a matrix of floats that is small enough to read whole. */
  async largeRows(name: string, rowCount: number, width: number): Promise<DiskRows | undefined> {
    if (rowCount === 0 || bytesAsFloats({ rowCount, width }) < this.#onDiskFrom) return undefined;
    const file = `${name}.npy`;
    const path = this.#pathOf(file);
    const rows = npyRows(path, (await this.#present(file, stat(path))).size, printable(path));
    if (rows?.file && rows.rowCount === rowCount && rows.width === width) return rows;
    throw this.damaged(file, `it should be a Float32Array of shape (${rowCount}, ${width})`);
  }

  #pathOf(file: string): string {
    return resolve(this.#path, this.#prefix + file);
  }

  async json(file: string): Promise<unknown> {
    const bytes = await this.#bytes(file);
    try {
      return JSON.parse(bytes.toString());
    } catch (error) {
      throw this.damaged(file, reasonOf(error));
    }
  }

  #bytes(file: string): Promise<Buffer> {
    return this.#present(file, readFile(this.#pathOf(file)));
  }

  async #present<Result>(file: string, reading: Promise<Result>): Promise<Result> {
    try {
      return await reading;
    } catch (error) {
      // Any other failure is the machine's, and may pass on another try.
      throw (error as NodeJS.ErrnoException).code === 'ENOENT' ? this.damaged(file, 'it is missing') : error;
    }
  }

  damaged(file: string, cause: string): DataError {
    const path = printable(this.#pathOf(file));
    return new DataError(
      `${path} is not part of a whole stored dataset: ${cause}. Fetch or add the dataset again.`,
    );
  }
}
