/** Having the API read uploaded files, and what it can show of a stored dataset. */
import { z } from 'zod';
import { closedObject, DatasetName, dictionary, fileList, Tags } from './values.ts';
import { LIMITS } from './wire/index.ts';

export const DatasetImport = closedObject({
  name: DatasetName,
  files: fileList(LIMITS.datasetFiles)
    .min(1)
    .meta({ description: 'Uploaded blobs: one file, or those of a folder.' }),
  options: dictionary(z.string(), 100)
    .optional()
    .meta({ description: 'By the names that `read-options` lists.' }),
  tags: Tags.optional(),
});
export type DatasetImport = z.infer<typeof DatasetImport>;

export const ReadOption = z.object({
  name: z.string(),
  flag: z.string(),
  value: z.string(),
  description: z.string(),
});
export type ReadOption = z.infer<typeof ReadOption>;

export const Histogram = z.object({
  edges: z.array(z.number()).meta({ description: 'Bin i is from edge i up to, but without, edge i + 1.' }),
  counts: z.array(z.int()),
});
export type Histogram = z.infer<typeof Histogram>;

export const DatasetProfile = z
  .object({
    description: z
      .array(z.string())
      .meta({ description: 'What `runyard dataset show` prints, without the notes.' }),
    degrees: Histogram.nullable().meta({
      description: 'Nodes by their number of edges, in bins that double.',
    }),
    times: Histogram.nullable().meta({ description: 'Events, or the edges of snapshots, by time.' }),
    classes: z
      .array(z.object({ name: z.string(), count: z.int() }))
      .meta({ description: 'The 50 commonest.' }),
    sampleIds: z.array(z.string()).meta({ description: 'A few ids to try.' }),
  })
  .meta({ id: 'DatasetProfile' });
export type DatasetProfile = z.infer<typeof DatasetProfile>;

export const Neighborhood = z
  .object({
    nodes: z
      .array(
        z.object({
          id: z.string(),
          type: z.string().nullable(),
          label: z.string().nullable(),
          hop: z.int(),
          degree: z.int(),
        }),
      )
      .meta({ description: 'The centre comes first.' }),
    edges: z
      .array(z.array(z.int()).length(2))
      .meta({ description: 'Source and target, as positions in `nodes`.' }),
  })
  .meta({ id: 'Neighborhood' });
export type Neighborhood = z.infer<typeof Neighborhood>;
