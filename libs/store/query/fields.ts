import type { Document } from 'mongodb';
import { quote, RunyardError, suggest } from '#protocol';

/** A field of the document itself. */
export interface PlainField {
  path: string;
  type: 'text' | 'number' | 'date' | 'boolean';
  nullable?: true;
  /** A list, which matches if any of its items does. It has no order. */
  several?: true;
  /** Equality on it leaves few documents, and has an index. */
  selective?: true;
  /** Pipeline stages that compute the field, where it is not stored. */
  stages?: Document[];
}

/** One of the user's keys, within a list of entries. */
export interface KeyedField {
  list: string;
  key: string;
  property: string;
  /** `measured` is any value, with non-finite numbers written as a metric's are. */
  type: 'metric' | 'measured' | 'any';
  /** The sort directions for which there is a ranking index. */
  ranked: readonly (1 | -1)[];
}

export type Field = PlainField | KeyedField;

/** What a list can be filtered and sorted on. */
export interface Fields {
  plain: Readonly<Record<string, PlainField>>;
  lists: readonly (
    'tags' | 'params' | 'summary' | 'versions' | 'metrics' | 'summaries' | 'results' | 'values'
  )[];
}

export function text(path: string, options?: Partial<PlainField>): PlainField {
  return { path, type: 'text', ...options };
}

export function number(path: string, options?: Partial<PlainField>): PlainField {
  return { path, type: 'number', ...options };
}

export function date(path: string, options?: Partial<PlainField>): PlainField {
  return { path, type: 'date', ...options };
}

export function boolean(path: string): PlainField {
  return { path, type: 'boolean' };
}

export const SCRIPT_FIELDS = {
  'script.snapshot.sha256': text('script.snapshot.sha256', { nullable: true }),
  'script.git.commit': text('script.git.commit', { nullable: true }),
  'script.git.dirty': { ...boolean('script.git.dirty'), nullable: true },
  'script.command': text('script.command', { nullable: true, several: true }),
} satisfies Fields['plain'];

export const OWNED_FIELDS = {
  id: text('_id', { selective: true }),
  name: text('name'),
  createdAt: date('createdAt'),
};

export const LINEAGE_FIELDS = {
  recipe: text('recipe', { nullable: true }),
  'dataset.name': text('dataset.name', { nullable: true }),
  'dataset.version': number('dataset.version', { nullable: true }),
  inputModelId: text('inputModelId', { nullable: true }),
  'objective.metric': text('objective.metric', { nullable: true }),
};

const SUMMARY_RANKS = { min: [1], max: [-1], last: [] } as const;

/** All that follows a list's name and its dot is the key, whatever it holds. */
export function resolveField(fields: Fields, name: string): Field {
  if (Object.hasOwn(fields.plain, name)) return fields.plain[name]!;
  const list = fields.lists.find((candidate) => name.startsWith(`${candidate}.`));
  const key = name.slice(name.indexOf('.') + 1);
  if (list === 'metrics') return { list, key, property: 'value', type: 'metric', ranked: [1, -1] };
  if (list === 'summaries') {
    const [, metric, property] = /^(.+)\.(min|max|last)$/s.exec(key) ?? [];
    if (!metric || !property) throw invalidQuery(`${quote(name)} must end in .min, .max or .last.`);
    const ranked = SUMMARY_RANKS[property as keyof typeof SUMMARY_RANKS];
    return { list, key: metric, property, type: 'metric', ranked };
  }
  const type = list === 'results' || list === 'values' ? 'measured' : 'any';
  if (list) return { list, key, property: 'value', type, ranked: [] };
  const keyed = fields.lists.map((each) => `${each}.${name.includes('.') ? key.slice(0, 80) : 'KEY'}`);
  const hint = suggest(name, [...Object.keys(fields.plain), ...keyed]);
  throw invalidQuery(`There is no field ${quote(name)} to filter or sort on. ${hint}`);
}

export function invalidQuery(message: string): RunyardError {
  return new RunyardError('invalid-request', message);
}
