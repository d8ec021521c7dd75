/** A folder with a table of edges, and a table of nodes, a file of features or both. */
import { DataError } from '../errors.ts';
import { flagOf } from '../options.ts';
import { isArray, isTable, listFiles, namedFile, wordsOf, type Source, type SourceFile } from '../source.ts';
import { EDGE_ATTRIBUTE_OPTIONS } from '../tables/edge-attributes.ts';
import { EDGE_OPTIONS } from '../tables/edge-ends.ts';
import { readEdges } from '../tables/edges.ts';
import { holdsNumbers } from '../tables/feature-columns.ts';
import { isNamedLikeId } from '../tables/names.ts';
import { columnsFor, NONE, wholeNumbersOf } from '../tables/roles.ts';
import { couldNameRows, ROW_OPTIONS } from '../tables/rows.ts';
import type { Table } from '../tables/table.ts';
import { readEdgeList } from './edge-list.ts';
import { listsByNode } from './feature-lists.ts';
import { readNodes } from './nodes.ts';
import { TEXT_OPTIONS, type Reader } from './reader.ts';

const FILE_WORDS = {
  edgesFile: /^(edges?|edgelist|links|rels|relationships|cites|e|el)$/,
  nodesFile: /^(nodes?|nodelist|vertices|vertex|content|v)$/,
  featuresFile: /^(features?|feats?|attrs?|attributes|embeddings?|x)$/,
};
type FileOption = keyof typeof FILE_WORDS;
const LABELS_FILE = /(^|[^a-z])labels?\./i;

function isNamedAs(file: SourceFile, option: FileOption): boolean {
  const words = wordsOf(file);
  const has = (role: FileOption): boolean => words.some((word) => FILE_WORDS[role].test(word));
  // edge_features.npy is neither the edges nor the nodes' features.
  return has(option) && !has(option === 'featuresFile' ? 'edgesFile' : 'featuresFile');
}

const holdsEdges = ({ columns }: Table): boolean =>
  columnsFor(columns, 'source').length > 0 && columnsFor(columns, 'target').length > 0;
const holdsBarePairs = ({ hasHeader, columns }: Table): boolean =>
  !hasHeader && columns.length === 2 && columns.every(wholeNumbersOf);
const holdsNodes = (table: Table): boolean =>
  !holdsEdges(table) &&
  (columnsFor(table.columns, 'id').length > 0 || columnsFor(table.columns, 'label').length > 0);

/** A table of features that says which node each row describes needs no node table beside it. */
function namesItsNodes(table: Table): boolean {
  const [first, second] = table.columns;
  if (!first || !second || holdsNodes(table)) return holdsNodes(table);
  const isEvident = first.name === '' || isNamedLikeId(first) || !holdsNumbers(first);
  return isEvident && couldNameRows(first);
}

async function tablesWhere(
  files: readonly SourceFile[],
  fits: (table: Table) => boolean,
): Promise<SourceFile[]> {
  const fitting: SourceFile[] = [];
  // A file that fails here is reported, because it may be the very table that is sought.
  for (const file of files) if (fits(await file.table())) fitting.push(file);
  return fitting;
}

interface Parts {
  edges: SourceFile;
  nodes: SourceFile | undefined;
  features: SourceFile | undefined;
}

/** Each part is the file that an option names, else the one named like it, else the one that looks like it. */
async function findParts({ files, options }: Source): Promise<Parts | undefined> {
  let free = files.filter((file) => isTable(file) || isArray(file));
  const choose = async (
    option: FileOption,
    byContent: (others: SourceFile[]) => Promise<SourceFile[]>,
  ): Promise<SourceFile | undefined> => {
    const wanted = options[option];
    if (wanted === NONE) return undefined;
    const pool = option === 'featuresFile' ? free : free.filter(isTable);
    let found =
      wanted === undefined
        ? pool.filter((file) => isNamedAs(file, option))
        : [namedFile(pool, wanted, option)];
    if (found.length === 0) found = await byContent(pool);
    if (found.length > 1) {
      throw new DataError(
        `The folder has several files that could serve: ${listFiles(found)}. Choose one with ${flagOf(option)}. ` +
          `For several kinds of node or edge, name the tables like paper.csv, author.csv and paper_author.csv.`,
      );
    }
    free = free.filter((file) => file !== found[0]);
    return found[0];
  };
  const unclaimed = (pool: SourceFile[]): SourceFile[] =>
    pool.filter(
      (file) =>
        !isNamedAs(file, 'featuresFile') &&
        !isNamedAs(file, 'edgesFile') &&
        file.name !== options.featuresFile,
    );

  const edges = await choose('edgesFile', (pool) => {
    const tables = unclaimed(pool).filter((file) => !isNamedAs(file, 'nodesFile'));
    const others = tables.filter(({ name }) => !LABELS_FILE.test(name));
    // SNAP has name.txt beside name-labels.txt, both without a header.
    return tables.length === 2 && others.length === 1
      ? tablesWhere(others, (table) => holdsEdges(table) || holdsBarePairs(table))
      : tablesWhere(tables, holdsEdges);
  });
  if (!edges) return undefined;
  const nodes = await choose('nodesFile', async (pool) => {
    const tables = await tablesWhere(unclaimed(pool), holdsNodes);
    return tables.length > 0 ? tables : unclaimed(pool).filter(({ name }) => LABELS_FILE.test(name));
  });
  const features = options.featureColumns
    ? undefined
    : await choose('featuresFile', async (pool) =>
        pool.filter(
          (file) =>
            !isTable(file) && file.format !== 'torch' && !/label|mask|split|edge|adj|^y\W/i.test(file.name),
        ),
      );
  if (!nodes && features && isTable(features) && namesItsNodes(await features.table()))
    return { edges, nodes: features, features: undefined };
  if (features || !nodes || options.featureColumns || options.featuresFile) return { edges, nodes, features };
  for (const file of files)
    if (file.format === 'other' && (await listsByNode(file))) return { edges, nodes, features: file };
  return { edges, nodes, features };
}

export const graphFolder: Reader = {
  form: 'a folder with tables of nodes and edges (text, Parquet or JSON), and features as columns, .npy, .npz or .pt',
  async read(source) {
    const parts = source.files.length > 1 ? await findParts(source) : undefined;
    if (!parts) return undefined;
    const { options } = source;
    const notes: string[] = [];
    const reading = { files: Object.values(parts).filter(Boolean), notes };
    const edgeOptions = [
      ...TEXT_OPTIONS,
      ...EDGE_OPTIONS,
      ...EDGE_ATTRIBUTE_OPTIONS,
      'nodesFile',
      'edgesFile',
      'featuresFile',
    ] as const;

    if (!parts.nodes && !parts.features) {
      const dataset = readEdgeList(await parts.edges.table(), options, notes);
      return { ...reading, dataset, options: [...edgeOptions, 'idSpaces'] };
    }
    const holdsOnlyFeatures =
      parts.nodes && isNamedAs(parts.nodes, 'featuresFile') && !(await parts.nodes.table()).hasHeader;
    const rows = await readNodes(
      parts,
      { ...(holdsOnlyFeatures && { labelColumn: NONE }), ...options },
      notes,
    );
    const nodes = { ...rows, name: (parts.nodes ?? parts.features)!.name };
    const edges = readEdges(await parts.edges.table(), nodes, options, notes);
    return {
      ...reading,
      dataset: { kind: 'graph', ...rows, ...edges },
      options: parts.nodes
        ? [...edgeOptions, ...ROW_OPTIONS, 'featureRows']
        : [...edgeOptions, 'ignoreColumns'],
    };
  },
};
