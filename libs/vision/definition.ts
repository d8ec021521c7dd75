/** What a table of transforms holds, and the options that several of them share. */
import { z } from 'zod';
import type { Range } from './draws.ts';
import type { ImageShape, Transform } from './transform.ts';

export const MAX_SIDE = 4096;

export interface Definition<Options = unknown> {
  options: z.ZodObject & z.ZodType<Options>;
  /** The option that a bare value sets, as `degrees` in `{ rotate: 10 }`. */
  short: string;
  /** Whether it needs values from 0 to 1, or gives values that no longer are. */
  range?: 'needed' | 'lost';
  /** The shape that it gives, if that is another, or why it cannot take this one. */
  shape?(options: Options, input: ImageShape): ImageShape | string;
  build(options: Options, input: ImageShape): Transform;
}

export function define<Options>(definition: Definition<Options>): Definition {
  return definition as Definition;
}

export function between(low: number, high: number, what = 'a number'): z.ZodNumber {
  const error = `Give ${what} from ${low} to ${high}`;
  return z.number(error).min(low, error).max(high, error);
}

export function oneOf<const Name extends string>(...names: Name[]): z.ZodEnum<{ [Key in Name]: Key }> {
  return z.enum(names, `Give one of ${names.join(', ')}`);
}

/** A schema with one message for whatever is wrong. */
export function explained<T>(schema: z.ZodType<T>, error: string): z.ZodType<T> {
  return z.custom<T>((value) => schema.safeParse(value).success, error);
}

/** `[low, high]` within `limits`, or one number for so far to either side of `centre`. */
export function spread(what: string, centre: number, [least, most]: Range): z.ZodType<Range> {
  const reach = Math.min(centre - least, most - centre);
  const end = between(least, most);
  const ends = z.tuple([end, end]).refine(([low, high]) => low <= high);
  return explained(
    z.union([between(0, reach), ends]),
    `Give ${what}: up to ${reach} for so far to either side of ${centre}, or [low, high] within ${least} and ${most}`,
  ).transform((given): Range => (typeof given === 'number' ? [centre - given, centre + given] : given));
}

const side = z.int().min(1).max(MAX_SIDE);
export const Size = explained(
  z.union([side, z.tuple([side, side])]),
  `Give the side of a square or [height, width], in whole pixels from 1 to ${MAX_SIDE}`,
).transform((given) => {
  const [height, width] = typeof given === 'number' ? [given, given] : given;
  return { height, width };
});

export const Probability = between(0, 1, 'a probability');

export const Fill = explained(
  z.union([z.number(), z.enum(['edge', 'reflect'])]),
  'Give a pixel value, edge or reflect',
);
export const Interpolation = oneOf('bilinear', 'nearest');

/** The options of every random warp. */
export const WARP_OPTIONS = {
  p: Probability.default(1),
  fill: Fill.optional(),
  interpolation: Interpolation.optional(),
};
