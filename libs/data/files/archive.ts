/** Archives as folders. Nothing is extracted, so the paths that they name are only names. */
import { DataError, printable, quote } from '../errors.ts';
import { unpackStart } from '../formats/gzip.ts';
import { ZIP_MAGIC } from '../formats/zip.ts';
import { byPath, LITTER, type Entry, type Folder } from './entry.ts';
import { packerOf, refusePacked } from './packers.ts';

const TAR_MAGIC = { text: 'ustar', at: 257 };
/** As KONECT packs its networks. */
const BZIPPED_TAR = /\.(tar\.bz2|tbz2?)$/i;
/** Formats that are zip archives inside. */
const ZIP_BASED = /\.(npz|pth?|xls[xmb]|ods|numbers|docx|gephi)(\.gz)?$/i;

export function archiveKind(entry: Entry): 'zip' | 'tar' | undefined {
  const { path } = entry;
  const start = entry.start();
  if (start.toString('latin1', 0, ZIP_MAGIC.length) === ZIP_MAGIC)
    return ZIP_BASED.test(path) ? undefined : 'zip';
  if (BZIPPED_TAR.test(path) && packerOf(start) === 'bzip2') return 'tar';
  refusePacked(start, printable(path));
  const { text, at } = TAR_MAGIC;
  const unpacked = unpackStart(start, printable(path));
  return unpacked.toString('latin1', at, at + text.length) === text ? 'tar' : undefined;
}

function folderOf(entries: readonly Entry[]): Folder {
  const nested = entries.filter(({ path }) => path.includes('/'));
  return {
    files: entries.filter(({ path }) => !path.includes('/')),
    subfolders: [...new Set(nested.map(({ path }) => path.slice(0, path.indexOf('/'))))].sort(),
    enter: (name) =>
      folderOf(
        nested
          .filter(({ path }) => path.startsWith(`${name}/`))
          .map((entry) => ({ ...entry, path: entry.path.slice(name.length + 1) })),
      ),
    walk: () => [...entries],
  };
}

export async function openArchive(archive: Entry, kind: 'zip' | 'tar'): Promise<Folder> {
  const name = printable(archive.path);
  const list =
    kind === 'zip'
      ? (await import('./zip-entries.ts')).zipEntries
      : (await import('./tar-entries.ts')).tarEntries;
  const entries: Entry[] = [];
  for (const entry of await list(archive, name)) {
    const steps = entry.path.split(/[/\\]/).filter((step) => !/^\.{0,2}$/.test(step));
    if (steps.length === 0 || /[/\\]$/.test(entry.path) || steps.some((step) => LITTER.test(step))) continue;
    entry.path = steps.join('/');
    entries.push(entry);
  }
  const twice = entries.sort(byPath).find(({ path }, i) => path === entries[i + 1]?.path);
  if (twice) throw new DataError(`${name} holds ${quote(twice.path)} twice. Pack it again with one of them.`);
  return folderOf(entries);
}
