/** GEXF, which is Gephi's, and GraphML: nodes and edges as elements, with attributes that are declared above them. */
import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { DataError, quote, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';

export interface Elements {
  rows: Record<string, string>[];
  lines: number[];
}

const PIECE_BYTES = 1 << 20;
/** GEXF's own attributes, under the names that a table would give them. Others describe the drawing. */
const OWN_FIELDS = {
  node: { id: 'id', label: 'caption' },
  edge: { source: 'source', target: 'target', weight: 'weight' },
};
type Kind = keyof typeof OWN_FIELDS;

export const isGraphXml = (start: Buffer): boolean =>
  /^\s*(<[?!][^]*)?<(gexf|graphml)[\s>]/.test(start.toString('latin1').replace(/[^\s!-~]/g, ''));

/** GEXF 1.3 also writes `<[1, 5]>` for timestamps, and `<[1, 2]; [5, 6]>` for intervals. */
function startsIn({ start, startopen, timestamp, timestamps, intervals }: Record<string, string>): string[] {
  const listed = timestamps?.split(',') ?? intervals?.split(';').map((interval) => interval.split(',')[0]!);
  const one = start ?? startopen ?? timestamp;
  return listed?.map((time) => time.replace(/[<>[\]()]/g, '').trim()) ?? (one === undefined ? [] : [one]);
}

interface OpenElement {
  kind: Kind;
  row: Record<string, string>;
  line: number;
  starts: string[];
  given: Set<string>;
}

class Collector {
  readonly found: Record<Kind, Elements> = { node: { rows: [], lines: [] }, edge: { rows: [], lines: [] } };
  readonly notes = new Set<string>();
  /** By kind and id. */
  readonly #declared = new Map<string, { title: string; fallback?: string }>();
  readonly #open: OpenElement[] = [];
  #declaring = 'node';
  #graphs = 0;
  #onText: ((text: string) => void) | undefined;
  #last: { fallback?: string } = {};

  constructor(readonly name: string) {}

  open({ name, attributes }: SaxesTagPlain, line: number): void {
    const { id = '', title, key, value = '' } = attributes;
    this.#onText = undefined;
    if (name === 'attributes') this.#declaring = attributes.class ?? 'node';
    else if (name === 'attribute') this.#declare(this.#declaring, id, title);
    else if (name === 'key') this.#declare(attributes.for ?? 'all', id, attributes['attr.name']);
    else if (name === 'default') this.#onText = (text) => (this.#last.fallback = text.trim());
    else if (name === 'attvalue') this.#set(attributes.for ?? id, value);
    else if (name === 'data') this.#onText = (text) => this.#set(key ?? '', text);
    else if (name === 'spell') this.#open.at(-1)?.starts.push(...startsIn(attributes).slice(0, 1));
    else if (name === 'node' || name === 'edge') this.#begin(name, attributes, line);
    else if (name === 'hyperedge')
      throw new DataError(`${this.name}, line ${line}: a hyperedge is not read. Save edges with two ends.`);
    else if (name === 'graph' && this.#open.length === 0 && ++this.#graphs > 1)
      throw new DataError(
        `${this.name}, line ${line}: a second graph starts, and a dataset is one. Save each in its own file.`,
      );
  }

  text(text: string): void {
    if (text.trim() !== '') this.#onText?.(text);
  }

  close({ name }: SaxesTagPlain): void {
    this.#onText = undefined;
    if (name !== 'node' && name !== 'edge') return;
    const { row, line, starts } = this.#open.pop()!;
    const rows = name === 'edge' && starts.length > 0 ? starts.map((time) => ({ ...row, time })) : [row];
    if (rows.length > 1) this.notes.add('An edge with several spells is listed once for the start of each.');
    for (const each of rows) {
      this.found[name].rows.push(each);
      this.found[name].lines.push(line);
    }
  }

  #declare(kind: string, id: string, title = id): void {
    const declared: { title: string; fallback?: string } = { title: title.replace(/^Weight$/, 'weight') };
    this.#last = declared;
    for (const each of kind === 'all' ? ['node', 'edge'] : [kind])
      this.#declared.set(`${each} ${id}`, declared);
  }

  #begin(kind: Kind, attributes: Record<string, string>, line: number): void {
    const row: Record<string, string> = Object.create(null);
    for (const [attribute, field] of Object.entries(OWN_FIELDS[kind]))
      if (attribute in attributes) row[field] = attributes[attribute]!;
    for (const [key, { title, fallback }] of this.#declared)
      if (fallback !== undefined && key.startsWith(kind)) row[title] ??= fallback;
    this.#open.push({ kind, row, line, starts: startsIn(attributes), given: new Set() });
  }

  #set(id: string, value: string): void {
    const element = this.#open.at(-1);
    if (!element) return;
    const { kind, row, given } = element;
    const title = this.#declared.get(`${kind} ${id}`)?.title ?? id;
    if (given.has(id))
      this.notes.add(`Where ${quote(title)} has several values over time, the last listed is kept.`);
    given.add(id);
    row[['id', 'source', 'target'].includes(title) ? `${title} attribute` : title] = value;
  }
}

/** `text` is UTF-8. Entities that a file declares are never expanded. */
export function parseGraphXml(text: Buffer, name: string, notes: string[]): Record<Kind, Elements> {
  const [parser, collector, decoder] = [new SaxesParser(), new Collector(name), new TextDecoder()];
  let depth = 0;
  parser.on('opentag', (tag) => {
    checkLimit('depth', ++depth, `The start of ${name}`);
    collector.open(tag, parser.line);
  });
  parser.on('text', (content) => collector.text(content));
  parser.on('cdata', (content) => collector.text(content));
  parser.on('closetag', (tag) => {
    depth--;
    collector.close(tag);
  });
  parser.on('error', (error) => {
    throw new DataError(
      `${name}, line ${parser.line} is not valid XML (${reasonOf(error).replace(/^[\d:]+ |\.$/g, '')}). Mend it, and check that the file is not cut short.`,
    );
  });
  const start = Math.max(0, text.indexOf('<'));
  // An XML declaration must come first, but editors put empty lines above it.
  const body =
    text.toString('latin1', start, start + 5) === '<?xml'
      ? Buffer.concat([text.subarray(0, start), text.subarray(text.indexOf('>', start) + 1)])
      : text;
  for (let at = 0; at < body.length; at += PIECE_BYTES)
    parser.write(decoder.decode(body.subarray(at, at + PIECE_BYTES), { stream: true }));
  parser.close();
  notes.push(...collector.notes);
  return collector.found;
}
