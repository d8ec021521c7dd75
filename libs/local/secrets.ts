import { randomBytes } from 'node:crypto';
import { link, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { hasCode, SetupError } from './errors.ts';

async function createSecret(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomBytes(6).toString('hex')}`;
  await writeFile(draft, `${randomBytes(24).toString('hex')}\n`, { mode: 0o600, flush: true });
  try {
    // Unlike a rename, a link fails if another process got there first, so all agree on one secret.
    await link(draft, path);
  } catch (error) {
    if (!hasCode(error, 'EEXIST')) throw error;
  } finally {
    await rm(draft);
  }
}

/** The secret in a file that only its owner can read, made on first use. */
export async function keptSecret(path: string): Promise<string> {
  const text = await readFile(path, 'utf8').catch(async (error: unknown) => {
    if (!hasCode(error, 'ENOENT')) throw error;
    await createSecret(path);
    return readFile(path, 'utf8');
  });
  if (!text.trim()) throw new SetupError(`${path} is empty. Restore it from a backup.`);
  return text.trim();
}
