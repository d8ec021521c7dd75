/** Folders that last for one attempt. */
import { randomUUID } from 'node:crypto';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { homeFolder, tryLock, waitForLock } from '#local';

function parentFolder(): string {
  return join(homeFolder(), 'attempts');
}

/** What cannot be removed now is tried again when a runner starts. */
async function remove(root: string): Promise<void> {
  for (const path of [root, `${root}.lock`]) await rm(path, { recursive: true, force: true }).catch(() => {});
}

/** Clears away what killed runners left. */
export async function removeAbandonedScratch(): Promise<void> {
  const entries = await readdir(parentFolder()).catch(() => []);
  // A lock comes before its folder, and goes after it.
  for (const name of new Set(entries.map((entry) => entry.replace(/\.lock$/, '')))) {
    const root = join(parentFolder(), name);
    const unused = await tryLock(`${root}.lock`);
    if (unused) await remove(root).finally(unused.release);
  }
}

/** Gives `work` the path of a folder to make, and removes it afterwards. */
export async function inScratch<Result>(
  taskId: string,
  signal: AbortSignal,
  work: (root: string) => Promise<Result>,
): Promise<Result> {
  const root = join(parentFolder(), `${taskId}-${randomUUID().slice(0, 8)}`);
  const lock = await waitForLock(`${root}.lock`, 'exclusive', signal);
  try {
    return await work(root);
  } finally {
    await remove(root).finally(lock.release);
  }
}
