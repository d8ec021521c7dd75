import { randomUUID } from 'node:crypto';
import type { BestQuery, FileRef, ModelRecord, SavedModel } from '#protocol';
import { LIMITS } from '#protocol/wire';
import { Blobs, withUploads, type Content } from './blobs.ts';
import { listParameters } from './collection.ts';
import { decodeModel } from './decode.ts';
import { gatherFiles, type Files } from './files.ts';
import type { Http } from './http.ts';
import { Records } from './records.ts';

export interface ModelUpload extends Omit<SavedModel, 'weights' | 'files'> {
  /** In the safetensors format. */
  weights?: Content;
  files?: Files;
}

/** All of a model's content, under the names that it has in a folder. */
export function filesOfModel({ weights, files }: ModelRecord): FileRef[] {
  return [...(weights ? [{ name: 'weights.safetensors', ...weights }] : []), ...files];
}

export class Models extends Records<ModelRecord> {
  readonly #blobs: Blobs;

  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'models', decodeModel);
    this.#blobs = new Blobs(http, projectPath);
  }

  /** With a task's token, the model becomes that task's. */
  async save({ weights, files, ...model }: ModelUpload): Promise<ModelRecord> {
    const headers = { 'idempotency-key': randomUUID() };
    const gathered = files === undefined ? [] : await gatherFiles(files, LIMITS.files);
    return withUploads(async () => {
      const json = {
        ...model,
        weights: weights && (await this.#blobs.upload(weights)),
        files: await this.#blobs.uploadFiles(gathered),
      };
      return this.record({ method: 'POST', path: this.path, headers, json });
    });
  }

  /** Lays the model's files out in a folder, with its weights as `weights.safetensors`. */
  download(model: ModelRecord, folder: string): Promise<void> {
    return this.#blobs.downloadFiles(filesOfModel(model), folder);
  }

  /** Throws `no-best-model`, with the reason, if no model has a number for the metric. */
  best(query: BestQuery = {}): Promise<ModelRecord> {
    return this.record({ method: 'GET', path: `${this.path}/best`, query: listParameters(query) });
  }

  delete(id: string): Promise<void> {
    return this.remove(id);
  }
}
