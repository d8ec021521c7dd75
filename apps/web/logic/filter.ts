/** What people type into a filter box, as the API's `where`. */
import type { Where } from '#protocol';

const OPERATORS: Record<string, string> = {
  '=': '$eq',
  '==': '$eq',
  '!=': '$ne',
  '<': '$lt',
  '<=': '$lte',
  '>': '$gt',
  '>=': '$gte',
  '~': '$regex',
};
const FIELDS: Record<string, string> = { dataset: 'dataset.name', sweep: 'sweepId', created: 'createdAt' };
const OWN_FIELD = /^(id|name|status|kind|queue|recipe|sweepId|createdAt|(params|metrics|tags|dataset)\..+)$/s;
const METRIC = /^(train|val|test)_(?!share|fraction)/;
const TEXT_FIELD = /^(id|name|queue|sweepId|dataset\.name)$/;

const WORD = String.raw`"(?:[^"\\]|\\.)*"|\[[^\]]*\]|[^\s,=!<>~"]+`;
const TERM = new RegExp(String.raw`[\s,]*(${WORD})(?:\s*(==|!=|<=|>=|[=<>~])\s*(${WORD})?)?[\s,]*`, 'gy');

export const FILTER_HELP =
  'Words of a name, or conditions such as lr < 0.01, model = gcn, tags.team = vision, val_accuracy > 0.8';

function parsed(word: string): unknown {
  try {
    return JSON.parse(word);
  } catch {
    return /^(0[\dxob]|$)/i.test(word) || Number.isNaN(Number(word)) ? word : Number(word);
  }
}

const textOf = (word: string): string => (word.startsWith('"') ? String(parsed(word)) : word);
const containing = (text: string): Where => ({
  $regex: text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'),
  $options: 'i',
});

function fieldOf(key: string, metrics: readonly string[]): string {
  if (Object.hasOwn(FIELDS, key)) return FIELDS[key]!;
  if (OWN_FIELD.test(key)) return key;
  return `${metrics.includes(key) || METRIC.test(key) ? 'metrics' : 'params'}.${key}`;
}

function comparison(field: string, operator: string, word: string): Where {
  const value = TEXT_FIELD.test(field) ? textOf(word) : parsed(word);
  // A tag such as 1.10 may have been stored as a number or as text.
  const isEither = field.startsWith('tags.') && typeof value === 'number' && String(value) !== word;
  if (isEither && operator === '$eq') return { $in: [value, word] };
  if (isEither && operator === '$ne') return { $nin: [value, word] };
  return { [operator]: value };
}

/** A bare key is a parameter, unless it is among `metrics` or is named like one. Throws an Error that says what is wrong. */
export function parseFilter(text: string, metrics: readonly string[] = []): Where | undefined {
  const trimmed = text.trim();
  if (trimmed.startsWith('{')) {
    const where = parsed(trimmed);
    if (typeof where === 'object') return where as Where;
    throw new Error('A filter that starts with { must be valid JSON.');
  }
  const terms = [...trimmed.matchAll(TERM)];
  const rest = trimmed.slice(terms.reduce((length, [term]) => length + term.length, 0));
  if (rest !== '')
    throw new Error(`The filter cannot be read from "${rest}" on. Put text with signs in double quotes.`);
  const conditions = terms.flatMap(([term, key, operator, value]): Where[] => {
    if (!operator) return /^and$/i.test(key!) ? [] : [{ name: containing(textOf(key!)) }];
    if (value === undefined) throw new Error(`"${term.trim()}" lacks a value.`);
    const field = fieldOf(textOf(key!), metrics);
    if (operator === '~') return [{ [field]: containing(textOf(value)) }];
    return [{ [field]: comparison(field, OPERATORS[operator]!, value) }];
  });
  return allOf(conditions);
}

export function allOf(filters: readonly (Where | undefined | false | '')[]): Where | undefined {
  const given = filters.filter((filter) => !!filter);
  return given.length > 1 ? { $and: given } : given[0];
}
