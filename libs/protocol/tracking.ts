/** What programs of the user's own tell the hub, under a runner or not. */
import { z } from 'zod';
import { Versions } from './records.ts';
import { BlobRef, closedObject, fileList, Goal, Id, JsonObject, Key, Label } from './values.ts';
import { Metrics, Step, Tags, Timestamp } from './values.ts';
import { LIMITS } from './wire/index.ts';

export const NewRun = closedObject({
  name: Label.optional(),
  params: JsonObject.optional(),
  tags: Tags.optional(),
  objective: closedObject({ metric: Key, goal: Goal.optional() }).optional(),
  dataset: Label.optional().meta({ description: 'A stored dataset: `name` or `name@version`.' }),
  startedAt: Timestamp.optional(),
});
export type NewRun = z.infer<typeof NewRun>;

export const RunEnd = closedObject({
  status: z.enum(['succeeded', 'failed', 'cancelled', 'running']),
  reason: z.string().max(LIMITS.reasonChars).optional(),
  finishedAt: Timestamp.optional(),
});
export type RunEnd = z.infer<typeof RunEnd>;

export const TaskDescription = closedObject({ name: Label.optional(), params: JsonObject.optional() });
export type TaskDescription = z.infer<typeof TaskDescription>;

export const Results = closedObject({
  results: JsonObject.meta({ description: 'Added to those that the task has. Numbers also become metrics.' }),
  onSuccess: z
    .boolean()
    .optional()
    .meta({ description: 'They count only if and when this attempt succeeds.' }),
});

/** A model that is visible at once, unlike the one that a recipe stages. */
export const SavedModel = closedObject({
  name: Label,
  architecture: z.union([Label, JsonObject], "must be an object, or a stored architecture's name").optional(),
  weights: BlobRef.optional().meta({ description: 'A safetensors file.' }),
  files: fileList(LIMITS.files).optional(),
  metrics: Metrics.optional(),
  params: JsonObject.optional(),
  tags: Tags.optional(),
  step: Step.optional(),
  versions: Versions.optional(),
  taskId: Id.optional().meta({
    description: "The tracked run that made it. A task's token implies its task.",
  }),
});
export type SavedModel = z.infer<typeof SavedModel>;
