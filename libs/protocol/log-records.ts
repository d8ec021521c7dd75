/** Training, validation and testing logs: rows of values, written in a task or outside any. */
import { z } from 'zod';
import { closedObject, dictionary, Id, JsonValue, Label, Timestamp } from './values.ts';
import { LIMITS } from './wire/index.ts';

const LogSplit = z.enum(['training', 'validation', 'testing']);

const LogValue = z
  .unknown()
  .refine(
    (value) =>
      value === null ||
      (typeof value === 'string'
        ? value.length <= LIMITS.tagChars && JsonValue.safeParse(value).success
        : typeof value !== 'object'),
    `must be a number, true, false, null or text of at most ${LIMITS.tagChars} characters`,
  );

const LogValues = dictionary(LogValue, LIMITS.metricKeys).meta({
  description: '"NaN", "Infinity" and "-Infinity" stand for those numbers.',
});

export const LogRecordBatch = closedObject({
  batchId: Label.meta({ description: 'Unique to the batch. A batch sent again is stored once.' }),
  taskId: Id.optional().meta({ description: "The task that wrote them. A task's token implies its task." }),
  entries: z
    .array(closedObject({ split: LogSplit, values: LogValues, createdAt: Timestamp.optional() }))
    .max(LIMITS.pointsPerBatch),
});
export type LogRecordBatch = z.infer<typeof LogRecordBatch>;

export const LogRecord = z
  .object({
    id: Id,
    project: z.string(),
    split: LogSplit,
    taskId: Id.nullable(),
    values: LogValues,
    createdAt: Timestamp,
  })
  .meta({ id: 'LogRecord' });
export type LogRecord = z.infer<typeof LogRecord>;
