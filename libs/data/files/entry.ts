/** Files on disk and in archives, behind one face. Reads are synchronous, which is many times faster for small files. */
import { closeSync, openSync, readdirSync, readSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DataError, printable, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';

export const START_BYTES = 4096;
const CHUNK_BYTES = 1 << 20;

export interface Entry {
  /** Within its folder or archive, with `/` between folders. Nothing is ever written there. */
  path: string;
  size(): number;
  /** The first START_BYTES. */
  start(): Buffer;
  read(): Buffer;
  /** Its absolute path, unless it is in an archive. */
  onDisk?: string;
}

/** A folder, on disk or in an archive. */
export interface Folder {
  /** What lies directly in it, sorted. */
  files: readonly Entry[];
  subfolders: readonly string[];
  enter(subfolder: string): Folder;
  /** Its files at every depth, sorted by path. */
  walk(): Entry[];
}

/** What systems and editors leave beside files. */
export const LITTER = /^(\.|~\$|__MACOSX$|__pycache__$|Thumbs\.db$|desktop\.ini$)/;

export const byPath = (a: Entry, b: Entry): number => (a.path < b.path ? -1 : 1);

export function reading<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const cause =
      (error as NodeJS.ErrnoException).code === 'ENOENT'
        ? 'does not exist'
        : `cannot be read (${reasonOf(error)})`;
    throw new DataError(`${printable(path)} ${cause}. Check the path and its permissions.`);
  }
}

/** Fewer bytes come back where the file ends. */
export function readRange(path: string, offset: number, length: number): Buffer {
  return reading(path, () => {
    const descriptor = openSync(path, 'r');
    try {
      const bytes = Buffer.allocUnsafeSlow(length);
      let filled = 0;
      for (let got = 1; got > 0 && filled < length; filled += got)
        got = readSync(descriptor, bytes, filled, length - filled, offset + filled);
      return bytes.subarray(0, filled);
    } finally {
      closeSync(descriptor);
    }
  });
}

export function diskEntry(location: string, path: string): Entry {
  let known: number | undefined;
  const size = (): number => (known ??= reading(location, () => statSync(location).size));
  return {
    path,
    size,
    start: () => readRange(location, 0, START_BYTES),
    read: () => readRange(location, 0, size()),
    get onDisk() {
      return resolve(location);
    },
  };
}

function list(location: string, prefix: string): { files: Entry[]; subfolders: string[] } {
  const [files, subfolders]: [Entry[], string[]] = [[], []];
  for (const child of reading(location, () => readdirSync(location, { withFileTypes: true }))) {
    if (LITTER.test(child.name)) continue;
    const path = `${location}${location.endsWith('/') ? '' : '/'}${child.name}`;
    const status = child.isSymbolicLink() ? reading(path, () => statSync(path)) : child;
    if (status.isFile()) files.push(diskEntry(path, prefix + child.name));
    else if (status.isDirectory()) subfolders.push(child.name);
  }
  return { files, subfolders: subfolders.sort() };
}

function walk(root: string): Entry[] {
  const found: Entry[] = [];
  let visited = 0;
  const visit = (location: string, prefix: string, above: readonly string[]): void => {
    const real = reading(location, () => realpathSync.native(location));
    // A link may lead back up.
    if (above.includes(real)) return;
    const { files, subfolders } = list(location, prefix);
    checkLimit('files', (visited += files.length + subfolders.length), printable(root));
    for (const file of files) found.push(file);
    for (const name of subfolders) visit(join(location, name), `${prefix}${name}/`, [...above, real]);
  };
  visit(root, '', []);
  return found.sort(byPath);
}

export function diskFolder(location: string): Folder {
  const { files, subfolders } = list(location, '');
  return {
    files: files.sort(byPath),
    subfolders,
    enter: (name) => diskFolder(join(location, name)),
    walk: () => walk(location),
  };
}

/** A file on disk is never in memory whole. */
export function* chunksOf(entry: Entry): Generator<Buffer> {
  const { onDisk } = entry;
  if (!onDisk) return yield entry.read();
  for (let at = 0; at < entry.size(); at += CHUNK_BYTES) yield readRange(onDisk, at, CHUNK_BYTES);
}
