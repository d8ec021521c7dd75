/** The names that people give to columns, written in lower case without punctuation. */

const ends = (...words: string[]): string[] =>
  words.flatMap((word) => [word, `${word}id`, `${word}node`, `${word}nodeid`]);

export const COLUMN_NAMES = {
  source: [
    ...ends('src', 'source', 'from', 'start'),
    'u',
    'node1',
    'id1',
    'txid1',
    'nodea',
    'head',
    'citing',
  ],
  target: [
    ...ends('dst', 'target', 'to', 'end', 'dest', 'destination', 'tgt'),
    'v',
    'i',
    'node2',
    'id2',
    'txid2',
    'nodeb',
    'tail',
    'cited',
  ],
  id: ['id', 'nodeid', 'node', 'vertex', 'vertexid', 'rowid', 'nid'],
  /** An id only if there is no better one, and never a feature. pandas writes the last two. */
  index: ['index', 'idx', 'indexlevel0', 'unnamed0'],
  label: [
    'label',
    'class',
    'target',
    'classlabel',
    'nodelabel',
    'statelabel',
    'classid',
    'labelid',
    'classname',
  ],
  /** A label only if there is no better one. */
  category: ['labels', 'y', 'category', 'subject', 'species', 'modularityclass'],
  split: ['split', 'set', 'subset', 'partition', 'part', 'fold'],
  features: ['features', 'feature', 'feats', 'feat', 'x', 'embedding'],
  time: ['time', 'timestamp', 'ts', 't', 'date', 'datetime', 'unixtime', 'snapshot'],
  weight: ['weight', 'weights', 'edgeweight', 'w'],
  text: [
    'text',
    'sentence',
    'review',
    'document',
    'content',
    'body',
    'message',
    'tweet',
    'comment',
    'reviewtext',
  ],
  edgeLabel: ['edgelabel', 'edgeclass'],
  type: ['nodetype', 'ntype', 'edgetype', 'etype', 'type', 'relation', 'relationshiptype'],
} as const satisfies Record<string, readonly string[]>;

export type Role = keyof typeof COLUMN_NAMES;

const KNOWN = new Set<string>(Object.values(COLUMN_NAMES).flat());

export function plainName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

export function suggestsRole(name: string, role: Role): boolean {
  return (COLUMN_NAMES[role] as readonly string[]).includes(plainName(name));
}

/** Such as paper_id or txId. */
export function isNamedLikeId({ name }: { name: string }): boolean {
  return /([\s_.-](id|Id|ID)|[a-z](Id|ID))$/.test(name);
}

export function isKnownName(name: string): boolean {
  return KNOWN.has(plainName(name));
}
