/** The building blocks of every schema. */
import { z } from 'zod';
import { quote, suggest } from './names.ts';
import { isPlainObject, LIMITS, TASK_STATUSES, unsafeIntegerMessage } from './wire/index.ts';

/** An object that refuses an unknown key by naming the nearest known one. */
export function closedObject<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code === 'invalid_type')
        return `must be an object with keys from: ${Object.keys(shape).join(', ')}`;
      if (issue.code !== 'unrecognized_keys') return undefined;
      const [key = ''] = issue.keys;
      return `Unknown key ${quote(key)}. ${suggest(key, Object.keys(shape))}`;
    },
  });
}

/** BSON holds UTF-8, which would silently replace half of a surrogate pair. */
const HALF_PAIR = /\p{Surrogate}/u;
const NOT_UNICODE = 'must be valid Unicode text';
const wholeText = z.string().refine((text) => !HALF_PAIR.test(text), NOT_UNICODE);

/** A user's own key: of a tag, a parameter or a metric. Any text will do. */
export const Key = wholeText.min(1).max(LIMITS.keyChars);

/** Like `z.record`, which would drop the key `__proto__`. */
export function dictionary<Value extends z.ZodType>(
  value: Value,
  maxKeys: number,
): z.ZodType<Record<string, z.output<Value>>, Record<string, z.input<Value>>> {
  const { $schema: _dialect, ...additionalProperties } = z.toJSONSchema(value, { io: 'input' });
  const schema = z.unknown().check((context) => {
    const input = context.value;
    if (!isPlainObject(input) || Object.keys(input).length > maxKeys) {
      context.issues.push({ code: 'custom', input, message: `must be an object of at most ${maxKeys} keys` });
      return;
    }
    const entries = Object.entries(input).map(([key, item]) => {
      const result = value.safeParse(item, { reportInput: true });
      if (!Key.safeParse(key).success) {
        const message = `a key must be text of 1 to ${LIMITS.keyChars} characters`;
        context.issues.push({ code: 'custom', input: key, message });
      }
      for (const issue of result.error?.issues ?? []) {
        context.issues.push({ ...issue, path: [key, ...issue.path] } as z.core.$ZodRawIssue);
      }
      return [key, result.data];
    });
    context.value = Object.fromEntries(entries);
  });
  return schema.meta({ type: 'object', maxProperties: maxKeys, additionalProperties }) as never;
}

/** Why the value would not be read back as it was given. */
function storageProblem(value: unknown): string | undefined {
  if (typeof value === 'object' && value !== null)
    return Object.values(value).map(storageProblem).find(Boolean);
  if (typeof value === 'string' && HALF_PAIR.test(value)) return NOT_UNICODE;
  if (typeof value !== 'number') return undefined;
  if (!Number.isFinite(value)) return 'must be a finite number';
  // From 1e21 on, JavaScript writes an exponent, so nobody takes the number for exact digits.
  const looksExact = Number.isInteger(value) && Math.abs(value) < 1e21;
  return looksExact && !Number.isSafeInteger(value) ? unsafeIntegerMessage(String(value)) : undefined;
}

function checkStorable(context: z.core.ParsePayload): void {
  const message = storageProblem(context.value);
  if (message) context.issues.push({ code: 'custom', input: context.value, message });
}

export const JsonValue = z.unknown().check(checkStorable).meta({ description: 'Any JSON value.' });

export const JsonObject = dictionary(JsonValue, LIMITS.params).refine(
  (value) => (JSON.stringify(value) ?? '').length <= LIMITS.documentChars,
  `must be at most ${LIMITS.documentChars} characters as JSON`,
);
export type Params = Record<string, unknown>;

const TagValue = z
  .union([wholeText.max(LIMITS.tagChars), z.number(), z.boolean(), z.null()], {
    error: `must be a number, true, false, null or text of at most ${LIMITS.tagChars} characters`,
  })
  .check(checkStorable);
export const Tags = dictionary(TagValue, LIMITS.tags);
export type Tags = z.infer<typeof Tags>;

/** A number in programs. In JSON, the three that it cannot write are strings. */
export const MetricValue = z
  .unknown()
  .check((context) => {
    const input = context.value;
    if (input === 'NaN' || input === 'Infinity' || input === '-Infinity') context.value = Number(input);
    else if (typeof input !== 'number') {
      const message = 'must be a number, "NaN", "Infinity" or "-Infinity"';
      context.issues.push({ code: 'custom', input, message });
    }
  })
  .meta({
    anyOf: [{ type: 'number' }, { type: 'string', enum: ['NaN', 'Infinity', '-Infinity'] }],
  }) as z.ZodType<number, number>;

export const Metrics = dictionary(MetricValue, LIMITS.metricKeys);
export type Metrics = Record<string, number>;

export const Id = z.string().regex(/^[0-9a-f]{24}$/, 'must be an id of 24 hexadecimal digits');
export const Sha256 = z.string().regex(/^[0-9a-f]{64}$/, 'must be a SHA-256 in 64 lower-case hex digits');
export const Timestamp = z.iso.datetime({ offset: true });
export const Step = z.int().min(0);
export const Status = z.enum(TASK_STATUSES);
export const Label = wholeText.min(1).max(200);

const pathSegment = wholeText
  .min(1)
  .max(128)
  .refine(
    (name) => !/[\p{Cc}/\\]|^\.\.?$|^\s|\s$/u.test(name),
    'must have no slash, control character or outer space, and not be "." or ".."',
  );
export const ProjectName = pathSegment;
export const DatasetName = pathSegment.refine(
  (name) => !name.includes('@'),
  'must have no "@", which marks a version',
);
export const QueueName = z
  .string()
  .regex(/^[\w.-]{1,64}$/, 'must be 1 to 64 letters, digits, dots, dashes or underscores');

export const FileName = wholeText
  .max(500)
  .refine(
    (name) => !/[\p{Cc}\\]/u.test(name) && name.split('/').every((part) => !/^\.{0,2}$/.test(part)),
    'must be a relative path with no "..", backslash or control character',
  );

export const BlobRef = closedObject({ sha256: Sha256, size: z.int().min(0) });
export type BlobRef = z.infer<typeof BlobRef>;

export const FileRef = closedObject({ name: FileName, ...BlobRef.shape });
export type FileRef = z.infer<typeof FileRef>;

export const fileList = (most: number): z.ZodArray<typeof FileRef> =>
  z
    .array(FileRef)
    .max(most)
    .refine((files) => new Set(files.map(({ name }) => name)).size === files.length, 'names must differ');

export const Goal = z.enum(['max', 'min']);
export type Goal = z.infer<typeof Goal>;

export const Objective = z.object({ metric: Key, goal: Goal });
export type Objective = z.infer<typeof Objective>;
