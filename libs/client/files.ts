/** The user's files and folders, as the files of a dataset, a model or a task. */
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { RunyardError } from '#protocol/wire';
import type { NamedContent } from './blobs.ts';

/** A path or several, or content under names of your choice. A folder stands for all that is in it. */
export type Files = string | readonly (string | NamedContent)[];

function refuse(path: string, problem: string): RunyardError {
  return new RunyardError('invalid-request', `${JSON.stringify(path)} ${problem}`);
}

async function* filesUnder(path: string, name: string, ancestors: string[]): AsyncGenerator<NamedContent> {
  const status = await stat(path);
  if (status.isFile()) return yield { name: name || basename(path), content: { path } };
  if (!status.isDirectory()) throw refuse(path, 'is a pipe or a device. Save its data to a file first.');
  const real = await realpath(path);
  if (ancestors.includes(real)) throw refuse(path, 'is a link to a folder that holds it. Remove the link.');
  for (const entry of (await readdir(path)).sort()) {
    if (entry === '.git') continue;
    yield* filesUnder(join(path, entry), name ? `${name}/${entry}` : entry, [...ancestors, real]);
  }
}

/**
 * A folder alone gives its files under their names within it; beside other paths it keeps its own name.
 * Links are followed. Names and their number are checked here, before any upload.
 */
export async function gatherFiles(given: Files, limit: number): Promise<NamedContent[]> {
  const items = typeof given === 'string' ? [given] : given;
  const { FileName, parseWith } = await import('#protocol');
  const files = new Map<string, NamedContent>();
  for (const item of items) {
    const path = typeof item === 'string' ? item : item.name;
    const prefix = items.length === 1 ? '' : basename(path).replace(/^\.\.?$/, '');
    const before = files.size;
    for await (const file of typeof item === 'string' ? filesUnder(path, prefix, []) : [item]) {
      parseWith(FileName, file.name, 'invalid-request', ["A file's name"]);
      if (files.has(file.name)) throw refuse(file.name, 'is the name of two files. Rename one.');
      if (files.set(file.name, file).size > limit) {
        throw refuse(path, `goes past the limit of ${limit} files. Pack them into one archive.`);
      }
    }
    if (files.size === before) throw refuse(path, 'holds no file. Check the path.');
  }
  return [...files.values()];
}
