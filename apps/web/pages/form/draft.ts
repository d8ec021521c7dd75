/** The YAML is the one truth. The form reads it and edits it, and leaves comments and other keys as they are. */
import { Document, isCollection, isMap, isNode, parse, parseDocument, stringify, visit } from 'yaml';
import { isPlainObject } from '#protocol/wire';
import { own } from '../../logic/format.ts';

export type Path = readonly string[];
export type Edit = readonly [path: Path, value: unknown];
type Fields = Record<string, unknown>;

const STYLE = { flowCollectionPadding: false, lineWidth: 0 };

/** Undefined while the text is not a mapping in valid YAML. */
export function readDraft(text: string): Fields | undefined {
  try {
    const spec: unknown = parse(text, { logLevel: 'error' }) ?? {};
    return isPlainObject(spec) ? spec : undefined;
  } catch {
    return undefined;
  }
}

export const valueAt = (spec: unknown, path: Path): unknown =>
  path.reduce((value, key) => (isPlainObject(value) ? own(value, key) : undefined), spec);

export function fieldsAt(spec: unknown, path: Path): Fields {
  const value = valueAt(spec, path);
  return isPlainObject(value) ? value : {};
}

export function writeDraft(spec: object): string {
  const document = new Document(spec);
  visit(document, { Seq: (_key, node) => void (node.flow = true) });
  return document.toString(STYLE);
}

function apply(document: Document, [path, value]: Edit): void {
  const parents = path.slice(0, -1).map((_, i) => path.slice(0, i + 1));
  if (value === undefined) {
    if (document.hasIn(path)) document.deleteIn(path);
    for (const parent of parents.toReversed()) {
      const node = document.getIn(parent);
      if (isMap(node) && node.items.length === 0) document.deleteIn(parent);
    }
    return;
  }
  for (const parent of parents)
    if (!isMap(document.getIn(parent))) document.setIn(parent, document.createNode({}));
  const node = document.createNode(value);
  if (isCollection(node)) node.flow = true;
  const old = document.getIn(path, true);
  if (isNode(old)) Object.assign(node, { comment: old.comment, commentBefore: old.commentBefore });
  document.setIn(path, node);
}

/** An undefined value takes the key out, and with it any mapping that it leaves empty. */
export function editDraft(text: string, edits: readonly Edit[]): string {
  const document: Document = parseDocument(text);
  if (!isMap(document.contents)) document.contents = document.createNode({});
  // An alias would follow an edit of its anchor, or be left without one.
  visit(document, { Alias: (_key, alias) => document.createNode(alias.toJS(document)) });
  for (const edit of edits) apply(document, edit);
  return document.toString(STYLE);
}

/** What is typed into a field is YAML too. Text that is none stays text, for the hub to refuse in its own words. */
export function fromField(text: string): unknown {
  if (text.trim() === '') return undefined;
  try {
    return parse(text, { logLevel: 'error' });
  } catch {
    return text;
  }
}

export const toField = (value: unknown): string =>
  value === undefined ? '' : stringify(value, { ...STYLE, collectionStyle: 'flow' }).trim();
