import { randomUUID } from 'node:crypto';
import type { DatasetRecord, NewDataset } from '#protocol';
import { LIMITS, RunyardError } from '#protocol/wire';
import { packArrays, unpackArrays, type Structure } from './arrays.ts';
import { withUploads, type Blobs, type NamedContent } from './blobs.ts';
import { gatherFiles, type Files } from './files.ts';
import type { Http } from './http.ts';
import { Records } from './records.ts';

export interface DatasetUpload extends Omit<NewDataset, 'files'> {
  files: readonly NamedContent[];
}

type Labels = Pick<NewDataset, 'tags'>;

/** A dataset is named as `name` (its newest version) or `name@version`. */
export class Datasets extends Records<DatasetRecord> {
  readonly #blobs: Blobs;

  constructor(http: Http, projectPath: string, blobs: Blobs) {
    super(http, projectPath, 'datasets');
    this.#blobs = blobs;
  }

  /** Uploads the files that the project lacks, then stores the next version. */
  create(dataset: DatasetUpload): Promise<DatasetRecord> {
    const headers = { 'idempotency-key': randomUUID() };
    return withUploads(async () => {
      const files = await this.#blobs.uploadFiles(dataset.files);
      return this.record({ method: 'POST', path: this.path, headers, json: { ...dataset, files } });
    });
  }

  /** Stores files and folders as they are. */
  async saveFiles(name: string, files: Files, { tags }: Labels = {}): Promise<DatasetRecord> {
    return this.create({
      name,
      tags,
      kind: 'files',
      summary: {},
      files: await gatherFiles(files, LIMITS.datasetFiles),
    });
  }

  /** Stores typed arrays and ShapedArrays, alone or within arrays and objects. */
  async saveArrays(name: string, data: unknown, { tags }: Labels = {}): Promise<DatasetRecord> {
    const { structure, files } = await packArrays(data);
    return this.create({ name, tags, kind: 'arrays', summary: { structure }, files });
  }

  /** What either client saved, with a ShapedArray for each array. Python's tuples arrive as arrays. */
  async loadArrays<Data = unknown>({ name, version, kind, summary, files }: DatasetRecord): Promise<Data> {
    const refuse = (problem: string): RunyardError =>
      new RunyardError('invalid-request', `Dataset ${name}@${version} ${problem}. Download its files.`);
    if (kind !== 'arrays' || !summary.structure) throw refuse(`is of kind ${kind}, with no arrays to load`);
    const read = (wanted: string): Promise<Buffer> => {
      const file = files.find((each) => each.name === wanted);
      if (!file) throw refuse(`lacks the file ${JSON.stringify(wanted)}`);
      return this.#blobs.read(file);
    };
    return (await unpackArrays(summary.structure as Structure, read)) as Data;
  }

  /** Lays the dataset's files out in a folder. */
  download(dataset: Pick<DatasetRecord, 'files'>, folder: string): Promise<void> {
    return this.#blobs.downloadFiles(dataset.files, folder);
  }

  /** Takes `name@version`. */
  delete(reference: string): Promise<void> {
    return this.remove(reference);
  }
}
