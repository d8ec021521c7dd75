import { z } from 'zod';
import { closedObject, dictionary, JsonValue, Label, type Params } from './values.ts';
import { LIMITS } from './wire/index.ts';

const count = z.int().min(1).max(LIMITS.trials);

/** Either `values`, or `min` and `max`. Which combinations make sense is the search's business. */
export const Dimension = closedObject({
  values: z.array(JsonValue).max(LIMITS.trials).optional(),
  min: z.number().optional(),
  max: z.number().optional(),
  log: z.boolean().optional(),
  step: z.number().positive().optional(),
  integer: z.boolean().optional(),
  when: dictionary(JsonValue, LIMITS.params)
    .optional()
    .meta({ description: 'Other parameters, each with the value or the list of values that it must have.' }),
});
export type Dimension = z.infer<typeof Dimension>;

export const Pruning = closedObject({
  algorithm: Label,
  warmup: z.int().min(1).optional().meta({ description: 'Reports of the objective before the first check.' }),
  reduction: z.int().min(2).max(100).optional().meta({ description: 'For asha: one in so many goes on.' }),
  min_trials: count.optional().meta({ description: 'For median: the others needed for a comparison.' }),
});
export type Pruning = z.infer<typeof Pruning>;

/** As a spec gives it. */
export const SearchSpec = closedObject({
  algorithm: Label.optional(),
  trials: count.optional().meta({ description: 'How many configurations to try.' }),
  seed: z.int().min(0).optional(),
  space: dictionary(Dimension, LIMITS.params).optional(),
  pruner: z
    .union(
      [Label, Pruning],
      'must be asha, median, or an object with algorithm and any of warmup, reduction and min_trials',
    )
    .optional()
    .meta({ description: 'A name alone is short for `{ algorithm: NAME }`.' }),
  concurrency: count.optional().meta({ description: 'The most trials that run at once.' }),
  max_minutes: z.number().positive().max(1e6).optional().meta({ description: 'No trial starts after it.' }),
  seeds: count.optional().meta({ description: 'How many seeds a configuration is trained with.' }),
  leaders: count.optional().meta({ description: 'Only so many of the best get the further seeds.' }),
});
export type SearchSpec = z.infer<typeof SearchSpec>;

/** As a sweep records it: with its algorithm, and with the ranges that `params` gave. */
export const Search = SearchSpec.extend({
  algorithm: Label,
  space: dictionary(Dimension, LIMITS.params),
  pruner: Pruning.optional(),
});
export type Search = z.infer<typeof Search>;

/** Each NAME for which `params` has the numbers NAME_min and NAME_max, and no NAME itself. */
export function rangeNames(params: Params = {}): string[] {
  return Object.keys(params)
    .flatMap((key) => /^(.+)_min$/s.exec(key)?.[1] ?? [])
    .filter((name) => [`${name}_min`, `${name}_max`].every((end) => typeof params[end] === 'number'))
    .filter((name) => !Object.hasOwn(params, name));
}

export function isSweep(spec: object): boolean {
  const { search, params } = spec as { search?: unknown; params?: Params | null };
  return search !== undefined || rangeNames(params ?? {}).length > 0;
}
