/** Stores the folder of a script, so that any runner can run it as it was when submitted. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { Zip, ZipDeflate } from 'fflate';
import { commandOf, invalidSpec, languageOf, quote, type Spec } from '#protocol';
import type { Blobs } from './blobs.ts';
import { findRepository } from './snapshot/git.ts';
import { type Entry, isOutside, listFolder } from './snapshot/listing.ts';

const UNIX = 3;

/** The same entries give the same bytes, whenever and wherever they are packed. */
async function pack(root: string, entries: readonly Entry[]): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    chunks.push(chunk);
  });
  // A zip file keeps local time, so this is the same in every zone.
  const mtime = new Date(1980, 0, 2, 12);
  for (const { name, mode, size, linkTarget = '' } of entries) {
    const file = Object.assign(new ZipDeflate(name, { level: 3 }), {
      os: UNIX,
      attrs: mode * 2 ** 16,
      mtime,
    });
    zip.add(file);
    file.push(size > 0 ? await readFile(join(root, name)) : Buffer.from(linkTarget), true);
  }
  zip.end();
  return Buffer.concat(chunks);
}

/** The file's name within the snapshot. An absolute path outside it is left for the runner to find. */
function placeOf(file: string, root: string, entries: readonly Entry[]): string {
  const path = resolve(root, file);
  const exists = existsSync(path);
  const name = relative(root, exists && isAbsolute(file) ? realpathSync(path) : path);
  if (isOutside(name) && isAbsolute(file)) return file;
  const isKept = entries.some(
    (entry) => entry.name === name || (entry.linkTarget && name.startsWith(`${entry.name}/`)),
  );
  if (exists && isKept) return isAbsolute(file) ? `./${name}` : file;
  if (!exists)
    throw invalidSpec(`There is no file ${quote(file)} in ${root}. Correct script, or set folder.`);
  throw invalidSpec(
    isOutside(name)
      ? `${quote(file)} is outside ${root}, which is all that a runner gets. Set folder to one that holds it, and name it from there.`
      : `${quote(file)} is ignored, so no runner would get it. Add the line !${name.split('/')[0]} to .runyardignore.`,
  );
}

/** Uploads `folder`, or the spec's own `folder` within it. A spec that needs no snapshot comes back as it is. */
export async function snapshotScript(
  project: { blobs: Pick<Blobs, 'upload'> },
  spec: Spec,
  folder: string,
): Promise<Spec> {
  if (!('script' in spec) || spec.snapshot) return spec;
  const { folder: own = '.', ...rest } = spec;
  const given = resolve(folder, own);
  if (!statSync(given, { throwIfNoEntry: false })?.isDirectory()) {
    throw invalidSpec(`The script's folder is ${quote(given)}, but there is no such folder. Correct folder.`);
  }
  const root = realpathSync(given);
  const [program = '', ...args] = commandOf(spec.script);
  const repository = await findRepository(root);
  try {
    const entries = listFolder(root, repository);
    const isFile = languageOf([program]) !== undefined || program.includes('/');
    const script = [isFile ? placeOf(program, root, entries) : program, ...args];
    const blob = await project.blobs.upload(await pack(root, entries));
    return { ...rest, script, snapshot: { ...blob, git: repository?.state ?? null } };
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (!path) throw error;
    throw invalidSpec(
      `${quote(path)} cannot be read (${code}). Make it readable, or list it in .runyardignore.`,
    );
  }
}
