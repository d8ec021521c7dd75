/** Stores a dataset that has been read. */
import { type DatasetRecord, hasErrorCode, type ProjectClient, type Tags } from '#client';
import type { Dataset, DatasetSummary } from '#data';
import { report } from './output.ts';
import { describeDataset } from './views/datasets.ts';

export interface Reading {
  dataset: Dataset;
  summary: DatasetSummary;
}

interface Storing {
  name: string;
  tags?: Tags;
  /** Gives the newest version if it has the same content, in place of storing another. */
  reuse?: boolean;
}

async function newestVersion(project: ProjectClient, name: string): Promise<DatasetRecord | undefined> {
  return project.datasets.get(name).catch((error: unknown) => {
    if (!hasErrorCode(error, 'not-found')) throw error;
    return undefined;
  });
}

export async function storeDataset(
  project: ProjectClient,
  { dataset, summary }: Reading,
  { reuse, ...naming }: Storing,
): Promise<DatasetRecord> {
  const { withStoredFiles } = await import('#data');
  return withStoredFiles(dataset, async (files) => {
    const newest = reuse ? await newestVersion(project, naming.name) : undefined;
    if (newest?.files.length === files.length) {
      const blobs = await Promise.all(files.map(({ content }) => project.blobs.upload(content)));
      const stored = new Set(newest.files.map(({ name, sha256 }) => sha256 + name));
      if (blobs.every(({ sha256 }, i) => stored.has(sha256 + files[i]!.name))) return newest;
    }
    return project.datasets.create({ ...naming, kind: dataset.kind, summary, files });
  });
}

export async function reportDataset(record: DatasetRecord): Promise<void> {
  const lines = await describeDataset(record);
  report(record, () => lines);
}
