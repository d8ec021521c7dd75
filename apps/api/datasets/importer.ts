import { createReadStream } from 'node:fs';
import { dirname, join } from 'node:path';
import { type DatasetImport, type DatasetRecord, type FileRef, quote, RunyardError } from '#protocol';
import type { Store } from '#store';
import { fetchFiles, forEachFile, withScratch } from './scratch.ts';
import { JobsThread } from './thread.ts';
import { Turns } from './turns.ts';

const AT_ONCE = 2;
const MOST_WAITING = 8;

/** The one file or folder that all the names lie in. */
function commonTop(files: readonly FileRef[]): string | undefined {
  const [top, ...others] = new Set(files.map(({ name }) => name.split('/')[0]));
  return others.length === 0 ? top : undefined;
}

/** Reads uploaded files into datasets. */
export class Importer {
  readonly #turns = new Turns(AT_ONCE, MOST_WAITING);

  constructor(private readonly store: Store) {}

  async import(
    project: string,
    { name, files, options = {}, tags }: DatasetImport,
    requestKey: string | undefined,
    signal: AbortSignal,
  ): Promise<DatasetRecord> {
    await forEachFile(files, (file) => this.#keep(project, file));
    // If only a thread had loaded sharp, its library would be unloaded under libvips's own threads.
    await import('sharp');
    const read = async (folder: string): Promise<DatasetRecord> => {
      const top = commonTop(files);
      // Messages name the folder, so loose files get one named after the dataset.
      const path = join(folder, top ?? name);
      const output = join(dirname(folder), 'stored');
      await fetchFiles(this.store, project, files, top ? folder : path, signal);
      const thread = new JobsThread(signal);
      const { names, ...found } = await thread
        .run('convert', path, options, output)
        .finally(() => thread.stop());
      const stored = await this.#upload(project, output, names, signal);
      return this.store.datasets.create(project, { ...found, name, tags, files: stored }, requestKey);
    };
    return this.#turns.take(signal, () => withScratch(read));
  }

  /** Each try keeps the uploads for another grace period. */
  async #keep(project: string, { name, sha256, size }: FileRef): Promise<void> {
    const blob = await this.store.blobs.find(project, sha256);
    if (!blob)
      throw new RunyardError(
        'missing-blob',
        `The content of ${quote(name)} is not in the project. Upload it.`,
      );
    if (blob.size !== size)
      throw new RunyardError('invalid-request', `${quote(name)} has ${blob.size} bytes, not ${size}.`);
  }

  async #upload(project: string, folder: string, names: string[], signal: AbortSignal): Promise<FileRef[]> {
    // Opened only once it is read, since a stream that nobody reads has nobody to take its errors.
    async function* contentOf(name: string): AsyncGenerator<Buffer> {
      yield* createReadStream(join(folder, name), { signal, highWaterMark: 2 ** 20 });
    }
    const files: FileRef[] = [];
    for (const name of names) {
      files.push({ name, ...(await this.store.blobs.upload(project, undefined, contentOf(name))) });
      signal.throwIfAborted();
    }
    return files;
  }
}
