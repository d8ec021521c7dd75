import { DataError, printable } from '../errors.ts';
import { holdsPickle, parseNpy, parseRecords, type NdArray } from './npy.ts';
import { Zip } from './zip.ts';

/** Arrays by name: those of an archive, or the .npy files of a folder. */
export type Arrays = Omit<Pick<Npz, keyof Npz>, 'records'>;

export function arraysOf(name: string, arrays: ReadonlyMap<string, NdArray>): Arrays {
  const unused = new Set(arrays.keys());
  return {
    name,
    keys: [...arrays.keys()],
    find: (...keys) => keys.find((key) => arrays.has(key)),
    get(key) {
      const array = arrays.get(key);
      if (!array) throw lacking(name, key);
      unused.delete(key);
      return array;
    },
    isPickled: () => false,
    unusedKeys: () => [...unused],
  };
}

const lacking = (name: string, key: string): DataError =>
  new DataError(`${name} lacks the array ${key}. Save it with all its parts.`);

/** A NumPy archive. An array is unpacked when it is asked for, so a pickle that nobody needs does no harm. */
export class Npz {
  readonly name: string;
  readonly keys: readonly string[];
  readonly #zip: Zip;
  readonly #used = new Set<string>();

  constructor(bytes: Buffer, name: string) {
    this.name = name;
    this.#zip = new Zip(bytes, name);
    this.keys = this.#zip.entries
      .filter((entry) => entry.endsWith('.npy'))
      .map((entry) => entry.slice(0, -'.npy'.length));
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

  records(key: string): Map<string, NdArray> | undefined {
    return parseRecords(this.#unpack(key), this.#nameOf(key));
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
    const data = this.#zip.unpack(`${key}.npy`, this.#nameOf(key));
    if (!data) throw lacking(this.name, key);
    return data;
  }
}
