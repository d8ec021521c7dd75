/** Users' keys are stored as values, so that any text is a key and none is an operator or a path. */
import { isPlainObject } from '#protocol';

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

export function fromEntries<Value>(entries: readonly Entry[]): Record<string, Value> {
  return Object.fromEntries(
    entries.map((entry) => [entry.key, 'json' in entry ? JSON.parse(entry.json) : entry.value]),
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
