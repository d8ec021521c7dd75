import { z } from 'zod';
import { closedObject, dictionary, JsonValue, Label } from './values.ts';
import { LIMITS } from './wire/index.ts';

/** Either `values`, or `min` and `max`. Which combinations make sense is the search's business. */
export const Dimension = closedObject({
  values: z.array(JsonValue).max(LIMITS.trials).optional(),
  min: z.number().optional(),
  max: z.number().optional(),
  log: z.boolean().optional(),
});
export type Dimension = z.infer<typeof Dimension>;

export const Search = closedObject({
  algorithm: Label,
  trials: z.int().min(1).max(LIMITS.trials).optional(),
  seed: z.int().min(0).optional(),
  space: dictionary(Dimension, LIMITS.params),
});
export type Search = z.infer<typeof Search>;
