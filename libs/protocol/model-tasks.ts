/** Specs of tasks that use a stored model. */
import { z } from 'zod';
import { commonKeys, DatasetReference } from './spec-keys.ts';
import { closedObject, Id, Key, Label } from './values.ts';
import { LIMITS } from './wire/index.ts';

export const PredictSpec = closedObject({
  ...commonKeys,
  kind: z.literal('predict'),
  model: Id,
  dataset: DatasetReference.optional(),
  ids: z.array(Key).min(1).max(LIMITS.predictIds).optional(),
  time: z.union([Label, z.number()]).optional().meta({
    description: "When to predict, for a model of events: a number or a date, like the dataset's times.",
  }),
  top_k: z
    .int()
    .min(1)
    .max(LIMITS.topK)
    .optional()
    .meta({ description: 'How many partners to give each node.' }),
}).meta({ id: 'PredictSpec' });
export type PredictSpec = z.infer<typeof PredictSpec>;
