/** Users' keys are stored as values, so that any text is a key and none is an operator or a path. */
import { isPlainObject, LIMITS, RunyardError } from '#protocol';

type Scalar = string | number | boolean | null;

/** Lists and objects are kept as JSON text, since their keys are users' too. */
export type Entry = { key: string; value: Scalar } | { key: string; json: string };

export function toEntries(record: Readonly<Record<string, unknown>> = {}): Entry[] {
  return Object.entries(record).map(([key, value]) =>
    typeof value === 'object' && value !== null
      ? { key, json: canonicalJson(value) }
      : { key, value: value as Scalar },
  );
}

const NON_FINITE: readonly unknown[] = ['NaN', 'Infinity', '-Infinity'];

/** With numbers in place of the three strings that stand for them in JSON, so that they sort as numbers. */
export function withNumbers(record: Readonly<Record<string, unknown>>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(record).map(([key, value]) => [key, NON_FINITE.includes(value) ? Number(value) : value]),
  );
}

export function fromEntries<Value>(entries: readonly Entry[]): Record<string, Value> {
  return Object.fromEntries(
    entries.map((entry) => [entry.key, 'json' in entry ? JSON.parse(entry.json) : entry.value]),
  );
}

/** `own`, and those of `others` whose keys it lacks. */
export function withMissing(own: readonly Entry[], others: readonly Entry[]): Entry[] {
  const keys = new Set(own.map(({ key }) => key));
  return [...others.filter(({ key }) => !keys.has(key)), ...own];
}

/** Adds or replaces keys, within the limits that one request has. */
export function mergeEntries(
  entries: readonly Entry[],
  added: Readonly<Record<string, unknown>>,
  what: string,
  maxKeys: number,
): Entry[] {
  const merged = withMissing(toEntries(added), entries);
  const chars = JSON.stringify(fromEntries(merged)).length;
  if (merged.length <= maxKeys && chars <= LIMITS.documentChars) return merged;
  const limits = `the limits are ${maxKeys} and ${LIMITS.documentChars}. Put the rest in a file.`;
  throw new RunyardError(
    'invalid-request',
    `That makes ${merged.length} ${what} of ${chars} characters; ${limits}`,
  );
}

/** With sorted keys, so that equal values are equal text. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) =>
    isPlainObject(item)
      ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)))
      : item,
  );
}
