/** Which files of a folder hold which types of node and edge, going by their names. */
import { DataError, listOf } from '../errors.ts';
import { isArray, isTable, listFiles, type SourceFile } from '../source.ts';
import { namedEnds, type Ends } from '../tables/edge-ends.ts';
import { columnsFor, holdsTimes } from '../tables/roles.ts';
import type { Table } from '../tables/table.ts';

export interface NodeFiles {
  name: string;
  table?: SourceFile;
  features?: SourceFile;
}

export interface EdgeFiles {
  name: string;
  source: NodeFiles;
  target: NodeFiles;
  table: SourceFile;
  rows: Table;
  /** Present if the header names the ends by their types. */
  ends?: Ends;
  features?: SourceFile;
}

const PADDING = /^(nodes?|vertices|edges?|edgelist|ids?)$/i;
const FEATURES = /^(features?|feats?|attrs?|attributes|embeddings?|x)$/i;
/** Names that the files of a graph with one type have. */
const NO_TYPE = /^(|labels?|classes|splits?|masks?|y|links|source|target)$/i;

const splitWords = (text: string): string[] =>
  text
    .normalize()
    .split(/[^\p{L}\p{N}]+/u)
    .filter((word) => word !== '' && !PADDING.test(word));
const wordsIn = ({ name }: SourceFile): string[] => splitWords(name.replace(/\.\w+(\.gz|\.gzip)?$/i, ''));
const holdsFeatures = (file: SourceFile): boolean =>
  isArray(file) || wordsIn(file).some((word) => FEATURES.test(word));
const subjectOf = (file: SourceFile): string[] => wordsIn(file).filter((word) => !FEATURES.test(word));

/** "Papers" and "paper" are one type. */
function keyOf(words: readonly string[]): string {
  return words
    .map((word) =>
      word
        .toLowerCase()
        .replace(/ies$/, 'y')
        .replace(/e?s$|e$/, ''),
    )
    .join('_');
}

function only(taken: SourceFile | undefined, file: SourceFile, role: string): SourceFile {
  if (!taken) return file;
  throw new DataError(`Both ${listFiles([taken, file])} could hold ${role}. Remove or rename one.`);
}

/** The types that a name such as author_writes_paper starts and ends with. */
function endsOfName(words: readonly string[], keys: ReadonlySet<string>): [string, string] | undefined {
  for (let cut = words.length - 1; cut > 0; cut--) {
    const source = keyOf(words.slice(0, cut));
    if (!keys.has(source)) continue;
    for (let start = cut; start < words.length; start++) {
      const target = keyOf(words.slice(start));
      if (keys.has(target)) return [source, target];
    }
  }
  return undefined;
}

const keyOfColumn = ({ name }: { name: string }): string =>
  keyOf(splitWords(name.replace(/(?<=[a-z])(Id|ID)$/, '')));

/** The two columns that are named like author_id and paper_id. */
function typedEnds({ columns }: Table, keys: ReadonlySet<string>): Ends | undefined {
  const [source, target, third] = columns.filter((column) => keys.has(keyOfColumn(column)));
  return source && target && !third ? [source, target] : undefined;
}

/** A table that cannot be read is reported later, if it has a role. */
const unlessFaulty = (table: Promise<Table>): Promise<Table | undefined> =>
  table.catch((error: unknown) => {
    if (!(error instanceof DataError)) throw error;
    return undefined;
  });

/** Above names as ids, only the types' names tell a header such as "author,paper" from an edge. */
async function edgeTable(file: SourceFile, keys: ReadonlySet<string>): Promise<Table | undefined> {
  const guessed = await unlessFaulty(file.table());
  if (guessed && (guessed.hasHeader || !keys.has(keyOfColumn({ name: guessed.columns[0]?.firstText ?? '' }))))
    return guessed;
  const headed = await unlessFaulty(file.tableWithHeader('yes'));
  return headed && typedEnds(headed, keys) ? headed : guessed;
}

interface Relation {
  file: SourceFile;
  keys: [string, string];
  rows: Table;
  ends?: Ends;
}

async function findRelation(file: SourceFile, keys: ReadonlySet<string>): Promise<Relation | undefined> {
  const words = subjectOf(file);
  const others = new Set([...keys].filter((key) => key !== keyOf(words)));
  const named = endsOfName(words, others);
  if (!named && others.size < 2) return undefined;
  const table = await edgeTable(file, others);
  // A table of nodes may refer to two other types, and has an id of its own.
  const ends = table && (named || columnsFor(table.columns, 'id').length === 0) && typedEnds(table, others);
  if (!ends) return named && { file, keys: named, rows: table ?? (await file.tableWithHeader('no')) };
  if (named && named[0] !== keyOfColumn(ends[0]) && named[0] === keyOfColumn(ends[1])) ends.reverse();
  // Users, items and their timed interactions are a stream of events.
  if (!named && table.columns.some(holdsTimes) && others.size === 2) return undefined;
  return { file, keys: [keyOfColumn(ends[0]), keyOfColumn(ends[1])], rows: table, ends };
}

/** Leaving it out would lose edges. */
async function refuseUntypedEdges(file: SourceFile, types: readonly NodeFiles[]): Promise<void> {
  const table = await file.table();
  if (!namedEnds(table, {})) return;
  const names = types.map(({ name }) => name);
  throw new DataError(
    `${file.name} lists edges, but its name does not say which of the node types ${listOf(names)} they join. ` +
      `Name it like ${names[0]}_${names.at(-1)}.csv, and give each of its two types a table of nodes.`,
  );
}

/** Undefined unless the folder has several types of node or edge. */
export async function findTypes(
  files: readonly SourceFile[],
): Promise<{ nodes: NodeFiles[]; edges: EdgeFiles[] } | undefined> {
  const usable = files.filter((file) => isTable(file) || isArray(file));
  const named = usable.filter((file) => !NO_TYPE.test(subjectOf(file).join('_')));
  const keys = new Set(named.map((file) => keyOf(subjectOf(file))));
  const tables = usable.filter((file) => !holdsFeatures(file));
  const relations: Relation[] = [];
  for (const file of tables) {
    const relation = await findRelation(file, keys);
    if (relation) relations.push(relation);
  }
  const joined = new Set(relations.flatMap((relation) => relation.keys));
  if (joined.size < 2 && relations.length < 2) return undefined;

  const nodes = new Map<string, NodeFiles>();
  const rest = tables.filter((file) => !relations.some((relation) => relation.file === file));
  const typeOf = (file: SourceFile): NodeFiles | undefined => {
    const key = keyOf(subjectOf(file));
    if (joined.has(key) && !nodes.has(key)) nodes.set(key, { name: subjectOf(file).join('_') });
    return nodes.get(key);
  };
  for (const file of rest) {
    const type = typeOf(file);
    if (type) type.table = only(type.table, file, `the ${type.name} nodes`);
  }
  const featureFiles = usable.filter(holdsFeatures);
  for (const file of featureFiles) {
    const type = typeOf(file);
    if (type) type.features = only(type.features, file, `the features of ${type.name}`);
  }
  if (nodes.size < joined.size) return undefined;
  for (const file of rest) if (!typeOf(file)) await refuseUntypedEdges(file, [...nodes.values()]);

  const edges = new Map<string, EdgeFiles>();
  for (const { file, keys: ends, ...found } of relations) {
    const [source, target] = [nodes.get(ends[0])!, nodes.get(ends[1])!];
    const name = subjectOf(file).join('_') || `${source.name}_${target.name}`;
    const key = keyOf(name.split('_'));
    edges.set(key, {
      name,
      source,
      target,
      table: only(edges.get(key)?.table, file, `the ${name} edges`),
      ...found,
    });
  }
  for (const file of featureFiles) {
    const type = edges.get(keyOf(subjectOf(file)));
    if (type) type.features = only(type.features, file, `the features of ${type.name}`);
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()] };
}
