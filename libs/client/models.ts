import { randomUUID } from 'node:crypto';
import type {
  BestQuery,
  FileRef,
  ModelRecord,
  PredictReply,
  PredictRequest,
  RankedRecord,
  SavedModel,
} from '#protocol';
import { LIMITS, RunyardError } from '#protocol/wire';
import { Blobs, withUploads, type Content } from './blobs.ts';
import { listParameters } from './collection.ts';
import { decodeModel } from './decode.ts';
import { gatherFiles, type Files } from './files.ts';
import { route, type Http } from './http.ts';
import { decodeRanked } from './ranking.ts';
import { Records } from './records.ts';

export interface ModelUpload extends Omit<SavedModel, 'weights' | 'files'> {
  /** In the safetensors format. */
  weights?: Content;
  files?: Files;
}

const WEIGHTS_FILE = 'weights.safetensors';

/** All of a model's content, under the names that it has in a folder. */
export function filesOfModel({ weights, files }: ModelRecord): FileRef[] {
  return [...(weights ? [{ name: WEIGHTS_FILE, ...weights }] : []), ...files];
}

export class Models extends Records<ModelRecord> {
  readonly #blobs: Blobs;

  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'models', decodeModel);
    this.#blobs = new Blobs(http, projectPath);
  }

  /** With a task's token, the model becomes that task's. */
  async save({ weights, files = [], ...model }: ModelUpload): Promise<ModelRecord> {
    const headers = { 'idempotency-key': randomUUID() };
    const gathered = await gatherFiles(files, LIMITS.files);
    if (weights && gathered.some(({ name }) => name === WEIGHTS_FILE)) {
      throw new RunyardError(
        'invalid-request',
        `${WEIGHTS_FILE} is the name of the weights. Rename that file.`,
      );
    }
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

  /** It may be a task that saved no model, unless `only` says otherwise. Throws `no-best-model`, with the reason. */
  best(query: BestQuery & { only: 'models' }): Promise<ModelRecord>;
  best(query?: BestQuery): Promise<RankedRecord>;
  async best(query: BestQuery = {}): Promise<RankedRecord> {
    const path = `${this.path}/best`;
    return decodeRanked(await this.http.json({ method: 'GET', path, query: listParameters(query) }));
  }

  /** Answered by a runner that keeps the model loaded. `model` is an id or `@alias`. */
  async predict(model: string, request: PredictRequest): Promise<PredictReply> {
    return this.http.json({ method: 'POST', path: this.path + route(model, 'predict'), json: request });
  }

  delete(id: string): Promise<void> {
    return this.remove(id);
  }
}
