import { z } from 'zod';

export const BackupSummary = z.object({
  projects: z.array(z.string()),
  records: z.record(z.string(), z.int()).meta({ description: 'How many documents, by collection.' }),
  blobs: z.int(),
  blobBytes: z.int(),
  warnings: z.array(z.string()).meta({ description: 'What the hub had lost before it was backed up.' }),
});
export type BackupSummary = z.infer<typeof BackupSummary>;

export const RestoreReport = BackupSummary.extend({
  alreadyRestored: z.array(z.string()).meta({ description: 'Projects that this backup gave earlier.' }),
  queued: z.int().meta({ description: 'How many of the tasks wait for a runner.' }),
});
export type RestoreReport = z.infer<typeof RestoreReport>;

const Amount = z.object({ count: z.int(), bytes: z.int() });

export const GarbageReport = z.object({
  dryRun: z.boolean(),
  blobs: Amount.meta({ description: 'Blobs that nothing refers to.' }),
  uploads: Amount.meta({ description: 'Uploads that were given up.' }),
  chunks: Amount.meta({ description: 'Chunks that belong to no blob.' }),
  restores: Amount.meta({ description: 'Records set aside by restores whose API died.' }),
  bytes: z.int().meta({ description: 'The sum of those four.' }),
  held: Amount.meta({ description: 'Kept: blobs that nothing refers to yet, but a writer may.' }),
  largest: z.array(z.object({ sha256: z.string(), size: z.int(), projects: z.array(z.string()) })),
});
export type GarbageReport = z.infer<typeof GarbageReport>;
