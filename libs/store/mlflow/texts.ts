/** MLflow has only text where Runyard has values. */
import { JsonValue, LIMITS, quote, RunyardError } from '#protocol';
import type { Entry } from '../entries.ts';
import type { Text } from './documents.ts';

/** On a task or a model that was deleted through MLflow, which can restore it. Its value says which was. */
export const DELETED_TAG = 'mlflow.deleted';

const PYTHON_CONSTANTS = new Map([
  ['True', true],
  ['False', false],
  ['None', null],
]);
/** With no leading zero, which marks a code such as 007. */
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

/** The value that Python wrote as this text, so that Runyard filters and sorts it as one. */
export function toParam({ key, value: text }: Text): Entry {
  if (PYTHON_CONSTANTS.has(text)) return { key, value: PYTHON_CONSTANTS.get(text)! };
  const isNumber = NUMBER.test(text) && JsonValue.safeParse(Number(text)).success;
  return { key, value: isNumber ? Number(text) : text };
}

export function toText(entry: Entry): Text {
  if ('json' in entry) return { key: entry.key, value: entry.json };
  const constant = [...PYTHON_CONSTANTS].find(([, value]) => value === entry.value);
  return { key: entry.key, value: constant?.[0] ?? String(entry.value) };
}

/** Each key once, with its last value. */
export function lastOfEach<Item extends { key: string }>(...lists: (readonly Item[])[]): Item[] {
  return [...new Map(lists.flat().map((item) => [item.key, item])).values()];
}

/** Those of `given` whose keys are new. As in MLflow, a parameter is logged again only with the same value. */
export function newParams(held: readonly Text[], given: readonly Text[]): Text[] {
  const values = new Map(held.map(({ key, value }) => [key, value]));
  return given.filter(({ key, value }) => {
    const earlier = values.get(key);
    if (earlier === undefined) return values.set(key, value);
    if (earlier === value) return false;
    const message = `Changing param values is not allowed: ${quote(key)} is ${quote(earlier)}, not ${quote(value)}.`;
    throw new RunyardError('invalid-request', `${message} Use another key, or start another run.`);
  });
}

export function withinParamLimits(params: Text[]): Text[] {
  const chars = params.reduce((sum, { key, value }) => sum + key.length + value.length, 0);
  if (params.length <= LIMITS.params && chars <= LIMITS.documentChars) return params;
  const limits = `the limits are ${LIMITS.params} and ${LIMITS.documentChars}. Put the rest in an artifact.`;
  throw new RunyardError(
    'invalid-request',
    `That makes ${params.length} params of ${chars} characters; ${limits}`,
  );
}

export interface TagEdit {
  set?: readonly Text[];
  /** A key, which must be there. */
  remove?: string;
}

export function editTags<Tag extends { key: string }>(
  tags: readonly Tag[],
  set: readonly Tag[] = [],
  remove?: string,
): Tag[] {
  if (remove === DELETED_TAG || set.some(({ key }) => key === DELETED_TAG))
    throw new RunyardError('invalid-request', `The tag ${DELETED_TAG} is set by deleting. Use another key.`);
  if (remove !== undefined && !tags.some(({ key }) => key === remove))
    throw new RunyardError('not-found', `There is no tag ${quote(remove)} to delete.`);
  const edited = lastOfEach(tags, set).filter(({ key }) => key !== remove);
  if (edited.length > Math.max(LIMITS.tags, tags.length))
    throw new RunyardError(
      'invalid-request',
      `That makes ${edited.length} tags; the limit is ${LIMITS.tags}.`,
    );
  return edited;
}

/** The start of a text, with no half of a surrogate pair. */
export function clip(text: string, length: number): string {
  return text.slice(0, length).replace(/\p{Surrogate}$/u, '');
}

/** A record's tags after an edit, and the whole text of those that are too long for it. */
export function retag(
  tags: readonly Entry[],
  longTags: readonly Text[],
  { set = [], remove }: TagEdit,
): { tags: Entry[]; longTags: Text[] } {
  const clipped = set.map(({ key, value }) => ({ key, value: clip(value, LIMITS.tagChars) }));
  const edited = editTags(tags, clipped, remove);
  const isLong = ({ key, value }: Text): boolean =>
    value.length > LIMITS.tagChars && edited.some((tag) => tag.key === key);
  return { tags: edited, longTags: lastOfEach(longTags, set).filter(isLong) };
}

export function tagTexts(tags: readonly Entry[], longTags: readonly Text[] = []): Text[] {
  const whole = (tag: Text): Text =>
    longTags.find(({ key, value }) => key === tag.key && clip(value, LIMITS.tagChars) === tag.value) ?? tag;
  return tags.filter(({ key }) => key !== DELETED_TAG).map((tag) => whole(toText(tag)));
}
