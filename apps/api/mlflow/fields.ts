/** The building blocks of MLflow's requests, which are protobuf messages as JSON. */
import { z } from 'zod';
import { Key } from '#protocol';

const LATEST_DATE = 8.64e15;
/** Leaves room for the steps that repeated values are moved to. */
const FURTHEST_STEP = 2 ** 52;

export function text(maxChars: number): z.ZodString {
  return z
    .string()
    .max(maxChars)
    .refine((value) => !/\p{Surrogate}/u.test(value), 'must be valid Unicode text');
}

/** Protobuf may write one as text, and a query string always does. */
export function integer(min: number, max: number): z.ZodType<number> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.preprocess(
    (value) => (typeof value === 'string' && /^-?\d{1,16}$/.test(value) ? Number(value) : value),
    z.int({ error, abort: true }).min(min, error).max(max, error),
  );
}

/** A query string gives a list of one as the item alone. */
export function repeated<Item>(item: z.ZodType<Item>, maxItems: number): z.ZodType<Item[]> {
  const items = z.array(z.unknown()).max(maxItems).pipe(z.array(item));
  return z.preprocess((value) => (typeof value === 'string' ? [value] : value), items).default([]);
}

export const Identifier = text(256).min(1);
export const Name = text(500).refine((name) => name.trim() !== '', 'must not be blank');
export const Description = text(65_535);
export const Milliseconds = integer(0, LATEST_DATE);
export const Step = integer(-FURTHEST_STEP, FURTHEST_STEP).default(0);

export const tag = { key: Key, value: text(20_000).default('') };
export const TagList = repeated(z.object(tag), 1000);

export const param = { key: Key, value: text(6000).default('') };
export const ParamList = repeated(z.object(param), 1000);

export const ViewType = z.enum(['ACTIVE_ONLY', 'DELETED_ONLY', 'ALL']).default('ACTIVE_ONLY');

export function isInView(view: z.output<typeof ViewType>, lifecycleStage: string): boolean {
  return view === 'ALL' || (view === 'DELETED_ONLY') === (lifecycleStage === 'deleted');
}

/** Older clients send a run's id as `run_uuid`. */
export const runId = { run_id: Identifier.optional(), run_uuid: Identifier.optional() };

/** MLflow's ids of models begin with `m-`. */
export const ModelId = Identifier.transform((id) => id.replace(/^m-/, ''));

/** Some clients send an empty text for a field that they leave out. */
export function optional<Value>(schema: z.ZodType<Value>): z.ZodOptional<z.ZodType<Value | undefined>> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema.optional()).optional();
}
