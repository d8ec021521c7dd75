/** What paths and query strings may hold. */
import { z } from 'zod';
import { closedObject, Label, LIMITS, parseJson, ProjectName, RunnerId, Sha256 } from '#protocol';
import type { Where } from '#protocol';

/** Not `z.coerce`, which would read an empty text as 0. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z
    .preprocess(
      (text) => (typeof text === 'string' && /^\d{1,16}$/.test(text) ? Number(text) : text),
      z.int({ error, abort: true }).min(min, error).max(max, error),
    )
    .nonoptional(error);
}

export function seconds(max: number): z.ZodType<number> {
  const error = `must be a number of seconds from 0 to ${max}`;
  return z
    .preprocess(
      (text) => (typeof text === 'string' && /^\d+(\.\d+)?(e-\d+)?$/.test(text) ? Number(text) : text),
      z.number({ error }).min(0, error).max(max, error),
    )
    .nonoptional(error);
}

export const Flag = z
  .enum(['true', 'false'], 'must be true or false')
  .transform((text) => text === 'true')
  .optional();

export const KeepModels = z.enum(['keep', 'delete']).optional();

export const PATH_PARAMETERS = {
  project: ProjectName,
  id: z.string(),
  dataset: z.string().meta({ description: '`name` for the newest version, `name@version`, or an id.' }),
  alias: z.string().meta({ description: 'Its name, or SCOPE@NAME.' }),
  architecture: Label,
  runner: RunnerId,
  sha256: Sha256,
  step: wholeNumber(0),
  file: z
    .preprocess((segments) => [segments].flat().join('/'), z.string())
    .nonoptional()
    .meta({ description: "A file's name, which may hold slashes." }),
};

export function pathSchema(path: string): z.ZodObject {
  const used = Object.entries(PATH_PARAMETERS).filter(([name]) => path.includes(`{${name}}`));
  return z.object(Object.fromEntries(used));
}

export const RequestKey = Label.optional().meta({
  description: 'A request that repeats a key creates nothing, and gets the record that the first one made.',
});

export const Once = z.string({ error: 'must be given once' });

export const WhereText = Once.transform((text) => parseJson(text, 'where') as Where)
  .optional()
  .meta({ description: "A safe subset of MongoDB's filter language, as JSON." });

export function paging(maxSize: number): {
  limit: z.ZodOptional<z.ZodType<number>>;
  cursor: z.ZodOptional<z.ZodString>;
} {
  return {
    limit: wholeNumber(1, maxSize).optional(),
    cursor: Once.optional().meta({ description: 'The `nextCursor` of the page before.' }),
  };
}

export const ListParameters = closedObject({
  where: WhereText,
  sort: z
    .union([z.string(), z.array(z.string())])
    .optional()
    .meta({ description: 'A field, after `-` for descending order. Repeat it to break ties.' }),
  ...paging(LIMITS.pageSize),
});

export const NoParameters = z.strictObject({}, { error: 'This route takes no query parameters.' });

export function pageOf<Item>(item: z.ZodType<Item>): z.ZodType<{ items: Item[]; nextCursor: string | null }> {
  return z.object({ items: z.array(item), nextCursor: z.string().nullable() });
}
