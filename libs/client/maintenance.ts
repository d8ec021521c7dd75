import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { BackupSummary, GarbageReport, RestoreReport } from '#protocol';
import { RunyardError } from '#protocol/wire';
import type { Http } from './http.ts';

const READ = { highWaterMark: 1 << 20 };

/** Reads a backup to its end and checks every hash. It needs no hub. */
export async function checkBackup(path: string, signal?: AbortSignal): Promise<BackupSummary> {
  if (!(await stat(path)).isFile()) {
    const message = `${JSON.stringify(path)} is a folder, a pipe or a device. Name a backup's file.`;
    throw new RunyardError('invalid-request', message);
  }
  // Loaded late, since it needs zod, which every script that logs would wait for.
  const { decodeBackup, unusable } = await import('#protocol/backup');
  for await (const { kind, value } of decodeBackup(createReadStream(path, { ...READ, signal })))
    if (kind === 'end') return value;
  throw unusable('has no end');
}

/** For the admin's token. Without `projects`, a call takes all. */
export class Maintenance {
  readonly #http: Http;

  constructor(http: Http) {
    this.#http = http;
  }

  /** Streams a backup to `path`, where it appears only when whole, on the disk and verified. */
  async backup(path: string, projects?: readonly string[]): Promise<BackupSummary> {
    await mkdir(dirname(path), { recursive: true });
    const partial = join(dirname(path), `.${randomUUID()}.partial`);
    const file = await open(partial, 'wx', 0o600);
    try {
      await this.#http.send({ method: 'GET', path: '/backup', query: selecting(projects) }, (response) =>
        pipeline(response, createWriteStream(partial)),
      );
      await file.sync();
      const summary = await checkBackup(partial, this.#http.signal);
      await rename(partial, path);
      await syncFolder(dirname(path));
      return summary;
    } finally {
      await file.close();
      await rm(partial, { force: true });
    }
  }

  /** Checks the whole file before it sends any of it. */
  async restore(path: string, projects?: readonly string[]): Promise<RestoreReport> {
    const query = selecting(projects);
    await checkBackup(path, this.#http.signal);
    const content = { size: (await stat(path)).size, open: () => createReadStream(path, READ) };
    // A refusal may come after the first bytes, and the rest need not follow.
    const done = new AbortController();
    const signal = AbortSignal.any([done.signal, ...(this.#http.signal ? [this.#http.signal] : [])]);
    return this.#http
      .json<RestoreReport>({ method: 'POST', path: '/restore', query, content, signal })
      .finally(() => done.abort());
  }

  collectGarbage({ dryRun = false } = {}): Promise<GarbageReport> {
    return this.#http.json({ method: 'POST', path: '/gc', query: { dryRun: String(dryRun) } });
  }
}

/** Makes a rename outlast a power cut. Not every file system can. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

function selecting(projects?: readonly string[]): { project?: readonly string[] } {
  if (projects?.length !== 0) return { project: projects };
  throw new RunyardError('invalid-request', 'The list of projects is empty. Leave it out to take all.');
}
