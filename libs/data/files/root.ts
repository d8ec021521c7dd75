/** Where the data starts: wrapping folders and archives are looked through. */
import { statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { DataError, printable } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { archiveKind, openArchive } from './archive.ts';
import { refuseUnread } from './unread-formats.ts';
import { diskEntry, diskFolder, reading, type Entry, type Folder } from './entry.ts';

const MOST_WRAPPERS = 32;

export interface Root {
  name: string;
  folder: Folder;
  /** Whether it is one file that was given or packed by itself, whose name then need not tell its format. */
  isAlone: boolean;
}

function folderAround(file: Entry): Folder {
  const folder: Folder = { files: [file], subfolders: [], enter: () => folder, walk: () => [file] };
  return folder;
}

export async function openRoot(path: string): Promise<Root> {
  const status = reading(path, () => statSync(path));
  if (!status.isFile() && !status.isDirectory())
    throw new DataError(`${printable(path)} is a pipe or a device. Save the data to a file first.`);
  let name = basename(resolve(path));
  let isAlone = status.isFile();
  let folder = isAlone ? folderAround(diskEntry(path, name)) : diskFolder(path);
  for (let wrappers = 0, archives = 0; wrappers < MOST_WRAPPERS; wrappers++) {
    const { files, subfolders } = folder;
    if (files.length + subfolders.length !== 1) return { name, folder, isAlone: false };
    const [file] = files;
    if (file) {
      refuseUnread(file);
      const kind = archiveKind(file);
      if (!kind) return { name: isAlone ? file.path : name, folder, isAlone };
      checkLimit('archiveDepth', ++archives, printable(path));
      [name, folder, isAlone] = [file.path, await openArchive(file, kind), true];
    } else [name, folder, isAlone] = [subfolders[0]!, folder.enter(subfolders[0]!), false];
  }
  return { name, folder, isAlone: false };
}
