/** Blobs as files in a temporary folder, which is how the readers take them. */
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { type FileRef, hasErrorCode, quote, RunyardError } from '#protocol';
import type { Store } from '#store';

const AT_ONCE = 8;
const CLASH = 'another file has the name of its folder, or of itself';
const NAME_FAULTS: Record<string, string> = {
  EEXIST: CLASH,
  EISDIR: CLASH,
  ENOTDIR: CLASH,
  ENAMETOOLONG: 'its name is too long',
};

/** Lends a folder. Refusals name its files as if it were not there. */
export async function withScratch<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const scratch = await mkdtemp(join(tmpdir(), 'runyard-scratch-'));
  const folder = join(scratch, 'files');
  try {
    return await use(folder);
  } catch (error) {
    if (!hasErrorCode(error, 'invalid-request')) throw error;
    const message = (error as Error).message.replaceAll(folder + sep, '').replaceAll(folder, 'the store');
    throw new RunyardError('invalid-request', message);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** A few at a time. It fails only once all have stopped, so that nothing writes into a removed folder. */
export async function forEachFile<File>(
  files: readonly File[],
  visit: (file: File) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < files.length && failures.length === 0)
      await visit(files[next++]!).catch((error: unknown) => failures.push(error));
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  if (failures.length > 0) throw failures[0];
}

export function fetchFiles(
  { blobs }: Store,
  project: string,
  files: readonly FileRef[],
  folder: string,
  signal: AbortSignal,
): Promise<void> {
  return forEachFile(files, async ({ name, sha256 }) => {
    const path = join(folder, name);
    const { read } = await blobs.open(project, sha256);
    try {
      signal.throwIfAborted();
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, read(), { flag: 'wx', signal });
    } catch (error) {
      signal.throwIfAborted();
      const fault = NAME_FAULTS[(error as NodeJS.ErrnoException).code ?? ''];
      if (!fault) throw error;
      throw new RunyardError('invalid-request', `${quote(name)} cannot be a file: ${fault}. Rename it.`);
    }
  });
}
