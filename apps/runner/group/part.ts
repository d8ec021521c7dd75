import type { Claim, FileRef } from '#client';

const PART = /^part-(\d+)\//;

/** Of a dataset with a part for each worker, the shared files and this worker's. Of any other, all. */
export function filesToFetch({ task, rank, dataset }: Claim): { files: FileRef[] } {
  const { files, summary } = dataset!;
  const isSpread = (summary.partition as { parts?: number } | undefined)?.parts === task.workers;
  return { files: files.filter(({ name }) => !isSpread || Number(PART.exec(name)?.[1] ?? rank) === rank) };
}
