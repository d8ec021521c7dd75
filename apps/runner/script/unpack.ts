import { createWriteStream } from 'node:fs';
import { mkdir, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { type Entry, openPromise, type ZipFile } from 'yauzl';
import { invalidSpec, quote, SNAPSHOT_LIMITS } from '#protocol';

const TYPE_BITS = 0o170000;
const LINK = 0o120000;
const LONGEST_PATH = 4096;

function modeOf({ externalFileAttributes }: Entry): number {
  return externalFileAttributes >>> 16;
}

/** From the bytes, because yauzl would turn a backslash in a name into a slash. */
function nameOf({ fileNameRaw }: Entry): string {
  const name = fileNameRaw.toString('utf8');
  if (name.startsWith('/') || name.split('/').includes('..'))
    throw new Error(`${quote(name)} lies outside it`);
  return name;
}

async function listEntries(zip: ZipFile): Promise<Entry[]> {
  if (zip.entryCount > SNAPSHOT_LIMITS.files) throw new Error(`it has over ${SNAPSHOT_LIMITS.files} files`);
  const entries: Entry[] = [];
  for await (const entry of zip.eachEntry()) entries.push(entry);
  // yauzl refuses an entry that is longer than it claims.
  const bytes = entries.reduce((sum, entry) => sum + (isLink(entry) ? 0 : entry.uncompressedSize), 0);
  if (bytes > SNAPSHOT_LIMITS.bytes) throw new Error(`it holds over ${SNAPSHOT_LIMITS.bytes} bytes`);
  return entries;
}

function isLink(entry: Entry): boolean {
  return (modeOf(entry) & TYPE_BITS) === LINK;
}

async function extract(zip: ZipFile, folder: string): Promise<void> {
  const links = new Map<string, string>();
  for (const entry of await listEntries(zip)) {
    const name = nameOf(entry);
    const path = join(folder, name);
    await mkdir(name.endsWith('/') ? path : dirname(path), { recursive: true });
    if (name.endsWith('/')) continue;
    if (isLink(entry)) {
      if (entry.uncompressedSize > LONGEST_PATH) throw new Error(`the link ${quote(name)} is too long`);
      links.set(path, await text(await zip.openReadStreamPromise(entry)));
    } else {
      const mode = modeOf(entry) & 0o100 ? 0o755 : 0o644;
      await pipeline(await zip.openReadStreamPromise(entry), createWriteStream(path, { mode, flags: 'wx' }));
    }
  }
  // Last, when every folder exists, so that nothing is ever written through one.
  for (const [path, target] of links) await symlink(target, path);
}

/** Lays a snapshot out in an empty folder, and writes nothing outside it. A bad one is `invalid-spec`. */
export async function unpackSnapshot(file: string, folder: string): Promise<void> {
  let zip: ZipFile | undefined;
  try {
    zip = await openPromise(file, { autoClose: false, decodeStrings: false });
    await extract(zip, folder);
  } catch (error) {
    const { syscall, code, message } = error as NodeJS.ErrnoException;
    if (syscall && code !== 'EEXIST' && code !== 'ENOTDIR') throw error;
    throw invalidSpec(
      `The snapshot cannot be unpacked: ${message}. Submit the script again with \`runyard run\`.`,
    );
  } finally {
    zip?.close();
  }
}
