import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { DatasetRecord, FileRef, ProjectClient } from '#client';
import { hasCode, tryLock, waitForLock } from '#local';
import { freeBytes, RESERVE_BYTES } from './disk.ts';

/** A dataset's files in a folder, which stays until `release`. */
export interface CachedDataset {
  folder: string;
  release(): void;
}

type Files = Pick<DatasetRecord, 'files'>;

const ENTRY = /^[0-9a-f]{64}$/;

function unlessMissing(error: unknown): undefined {
  if (!hasCode(error, 'ENOENT')) throw error;
}

async function folderSize(folder: string): Promise<number> {
  const names = (await readdir(folder, { recursive: true }).catch(unlessMissing)) ?? [];
  const stats = await Promise.all(names.map((name) => stat(join(folder, name)).catch(unlessMissing)));
  return stats.reduce((bytes, entry) => bytes + (entry?.isFile() ? entry.size : 0), 0);
}

/** Datasets, snapshots and models' files by the hash of their content. Runners on one home share it, so file locks guard each entry. */
export class DatasetCache {
  readonly #folder: string;
  readonly #limitBytes: number;
  /** What each file looked like when it last matched its hash. */
  readonly #verified = new Map<string, string>();

  constructor(folder: string, limitBytes: number) {
    this.#folder = folder;
    this.#limitBytes = limitBytes;
  }

  async open(dataset: Files, project: ProjectClient, signal: AbortSignal): Promise<CachedDataset> {
    const content = dataset.files.map(({ name, sha256 }) => `${sha256} ${name}`).toSorted();
    const folder = join(this.#folder, createHash('sha256').update(content.join('\n')).digest('hex'));
    const use = await waitForLock(`${folder}.use`, 'shared', signal);
    try {
      await utimes(`${folder}.use`, new Date(), new Date());
      if ((await this.#lacking(dataset, folder)).length > 0)
        await this.#fill(dataset, folder, project, signal);
      return { folder, release: use.release };
    } catch (error) {
      use.release();
      throw error;
    }
  }

  /** Removes what a script added to a released folder, unless another task is using it. */
  async tidy(dataset: Files, folder: string): Promise<void> {
    const unused = await tryLock(`${folder}.use`);
    if (unused) await this.#removeStrays(dataset, folder).finally(unused.release);
  }

  async #fill(dataset: Files, folder: string, project: ProjectClient, signal: AbortSignal): Promise<void> {
    const filling = await waitForLock(`${folder}.fill`, 'exclusive', signal);
    try {
      // Another slot may have fetched them while we waited.
      const files = await this.#lacking(dataset, folder);
      if (files.length === 0) return;
      await this.#removeStrays(dataset, folder);
      await this.makeRoom(files.reduce((bytes, { size }) => bytes + size, 0));
      await project.datasets.download({ files }, folder);
    } finally {
      filling.release();
    }
  }

  async #lacking({ files }: Files, folder: string): Promise<FileRef[]> {
    const intact = await Promise.all(files.map((file) => this.#isIntact(join(folder, file.name), file)));
    return files.filter((_file, i) => !intact[i]);
  }

  async #isIntact(path: string, { sha256, size }: FileRef): Promise<boolean> {
    const found = await stat(path, { bigint: true }).catch(unlessMissing);
    if (found?.size !== BigInt(size)) return false;
    const looks = `${found.ino} ${found.ctimeNs}`;
    if (this.#verified.get(path) === looks) return true;
    const hash = createHash('sha256');
    await pipeline(createReadStream(path, { highWaterMark: 1 << 20 }), hash);
    if (hash.digest('hex') !== sha256) return false;
    this.#verified.set(path, looks);
    return true;
  }

  /** What a killed runner left half downloaded, or a script wrote. */
  async #removeStrays({ files }: Files, folder: string, prefix = ''): Promise<void> {
    const inside = files.filter(({ name }) => name.startsWith(prefix));
    const wanted = new Set(inside.map(({ name }) => name.slice(prefix.length).split('/')[0]));
    for (const entry of (await readdir(join(folder, prefix), { withFileTypes: true }).catch(unlessMissing)) ??
      []) {
      const name = prefix + entry.name;
      if (!wanted.has(entry.name)) await rm(join(folder, name), { recursive: true, force: true });
      else if (entry.isDirectory()) await this.#removeStrays({ files: inside }, folder, `${name}/`);
    }
  }

  /** Drops the entries that were used longest ago, to fit the limit and the disk. One in use stays. */
  async makeRoom(bytes: number): Promise<void> {
    const names = ((await readdir(this.#folder).catch(unlessMissing)) ?? []).filter((name) =>
      ENTRY.test(name),
    );
    const entries = await Promise.all(
      names.map(async (name) => {
        const folder = join(this.#folder, name);
        const usedAt = (await stat(`${folder}.use`).catch(unlessMissing))?.mtimeMs ?? 0;
        return { folder, usedAt, size: await folderSize(folder) };
      }),
    );
    let total = entries.reduce((sum, { size }) => sum + size, bytes);
    for (const { folder, size } of entries.toSorted((a, b) => a.usedAt - b.usedAt)) {
      if (total <= this.#limitBytes && (await freeBytes(this.#folder)) >= bytes + RESERVE_BYTES) return;
      const unused = await tryLock(`${folder}.use`);
      if (!unused) continue;
      await rm(folder, { recursive: true, force: true }).finally(unused.release);
      total -= size;
    }
  }
}
