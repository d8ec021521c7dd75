/** The files of a stored dataset, each checked against what the manifest says of it. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DataError, printable, reasonOf } from '../errors.ts';
import { parseNpy, type StorableArray } from '../formats/npy.ts';

export class StoredFolder {
  readonly #path: string;
  readonly #prefix: string;

  constructor(path: string, prefix = '') {
    this.#path = path;
    this.#prefix = prefix;
  }

  /** The files whose names start with `prefix`. */
  within(prefix: string): StoredFolder {
    return new StoredFolder(this.#path, prefix);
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

  #pathOf(file: string): string {
    return join(this.#path, this.#prefix + file);
  }

  async json(file: string): Promise<unknown> {
    const bytes = await this.#bytes(file);
    try {
      return JSON.parse(bytes.toString());
    } catch (error) {
      throw this.damaged(file, reasonOf(error));
    }
  }

  async #bytes(file: string): Promise<Buffer> {
    try {
      return await readFile(this.#pathOf(file));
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
