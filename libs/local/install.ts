import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { type Lock, tryLock, waitForLock } from './lock.ts';
import { withProgress } from './progress.ts';

/** Takes an exclusive lock, and says so if that means waiting for another process. */
export async function lockForWork(path: string, what: string): Promise<Lock> {
  return (
    (await tryLock(path)) ??
    withProgress(`Waiting for another process to finish ${what}`, () => waitForLock(path, 'exclusive'))
  );
}

/**
 * Makes `target` exist, whole or not at all, however many processes ask at once.
 * `make` works in an empty scratch folder and returns the path in it that becomes `target`.
 */
export async function installOnce(
  target: string,
  make: (scratch: string) => Promise<string>,
): Promise<string> {
  if (existsSync(target)) return target;
  const hidden = join(dirname(target), `.${basename(target)}`);
  const scratch = `${hidden}.partial`;
  const lock = await lockForWork(`${hidden}.lock`, basename(target));
  try {
    if (existsSync(target)) return target;
    await rm(scratch, { recursive: true, force: true });
    await mkdir(scratch);
    await rename(await make(scratch), target);
    return target;
  } finally {
    await rm(scratch, { recursive: true, force: true }).finally(lock.release);
  }
}

/** Moves these files, and no others, into a new folder under `scratch`. */
export async function pickFiles(from: string, files: readonly string[], scratch: string): Promise<string> {
  const picked = join(scratch, 'picked');
  await mkdir(picked);
  for (const file of files) await rename(join(from, file), join(picked, file));
  return picked;
}
