import { randomUUID } from 'node:crypto';
import { resolve, sep } from 'node:path';
import type { DatasetRecord, FileRef, NewDataset } from '#protocol';
import { RunyardError } from '#protocol/wire';
import { withUploads, type Blobs, type Content } from './blobs.ts';
import { Collection } from './collection.ts';
import type { Http } from './http.ts';

export interface DatasetUpload extends Omit<NewDataset, 'files'> {
  files: readonly { name: string; content: Content }[];
}

/** A dataset is named as `name` (its newest version) or `name@version`. */
export class Datasets extends Collection<DatasetRecord> {
  readonly #blobs: Blobs;

  constructor(http: Http, projectPath: string, blobs: Blobs) {
    super(http, `${projectPath}/datasets`);
    this.#blobs = blobs;
  }

  /** Uploads the files that the project lacks, then stores the next version. */
  create(dataset: DatasetUpload): Promise<DatasetRecord> {
    const headers = { 'idempotency-key': randomUUID() };
    return withUploads(async () => {
      const files: FileRef[] = [];
      for (const { name, content } of dataset.files)
        files.push({ name, ...(await this.#blobs.upload(content)) });
      return this.record({ method: 'POST', path: this.path, headers, json: { ...dataset, files } });
    });
  }

  /** Lays the dataset's files out in a folder. */
  async download(dataset: DatasetRecord, folder: string): Promise<void> {
    for (const file of dataset.files) {
      const path = resolve(folder, file.name);
      if (!path.startsWith(resolve(folder) + sep)) {
        throw new RunyardError(
          'invalid-request',
          `File ${JSON.stringify(file.name)} lies outside ${folder}.`,
        );
      }
      await this.#blobs.download(file, path);
    }
  }

  /** Takes `name@version`. */
  delete(reference: string): Promise<void> {
    return this.remove(reference);
  }
}
