/** What an attempt writes. */
import { z } from 'zod';
import { LogStream, Versions } from './records.ts';
import {
  BlobRef,
  closedObject,
  fileList,
  JsonObject,
  Key,
  Label,
  Metrics,
  MetricValue,
  Step,
  Tags,
  Timestamp,
} from './values.ts';
import { LIMITS } from './wire/index.ts';

const batchKeys = {
  batchId: Label.meta({ description: 'Unique to the batch. A batch sent again is stored once.' }),
  tags: Tags.refine(
    (tags) => (JSON.stringify(tags) ?? '').length <= LIMITS.batchTagChars,
    `go on every item of the batch, so they must be at most ${LIMITS.batchTagChars} characters as JSON`,
  ).optional(),
};

export const NewPoint = closedObject({
  key: Key,
  step: Step,
  value: MetricValue,
  createdAt: Timestamp.optional(),
});
export type NewPoint = z.infer<typeof NewPoint>;

export const MetricBatch = closedObject({
  ...batchKeys,
  points: z.array(NewPoint).max(LIMITS.pointsPerBatch),
});
export type MetricBatch = z.infer<typeof MetricBatch>;

export const NewLine = closedObject({
  text: z.string().max(LIMITS.lineChars),
  stream: LogStream.optional(),
  createdAt: Timestamp.optional(),
});
export type NewLine = z.infer<typeof NewLine>;

export const LogBatch = closedObject({
  ...batchKeys,
  lines: z
    .array(NewLine)
    .max(LIMITS.linesPerBatch)
    .refine(
      (lines) => lines.reduce((sum, { text }) => sum + text.length, 0) <= LIMITS.logCharsPerBatch,
      `must hold at most ${LIMITS.logCharsPerBatch} characters; send several batches`,
    ),
});
export type LogBatch = z.infer<typeof LogBatch>;

export const NewModel = closedObject({
  architecture: JsonObject,
  weights: BlobRef,
  files: fileList(LIMITS.files).optional(),
  metrics: Metrics,
  baseline: Label.optional().meta({ description: 'The method whose scores are among the metrics.' }),
  step: Step,
  device: Label.optional().meta({ description: "Where it was trained, if not on the attempt's device." }),
  versions: Versions.optional(),
  tags: Tags.optional(),
});
export type NewModel = z.infer<typeof NewModel>;

/** How many of a task's newest checkpoints stay. */
export type Keep = number | 'all';
