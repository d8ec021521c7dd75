/** A whole graph, or labelled rows, in one NumPy archive or in a folder of .npy files. */
import type { Edges, Features, Rows } from '../dataset.ts';
import { counted, DataError, listOf, printable } from '../errors.ts';
import { featuresFromArray, featuresFromEntries, heightOf } from '../features.ts';
import { numbersOf, type NdArray } from '../formats/npy.ts';
import type { Arrays } from '../formats/npz.ts';
import { entriesOf, findSparseMatrix, indicesOf, type Entries } from '../formats/scipy.ts';
import { checkLimit, LIMITS } from '../limits.ts';
import { isArray, isTable, type Source, type SourceFile } from '../source.ts';
import { keyFor, openArrays } from './arrays.ts';
import { FEATURE_KEYS, noteUnusedArrays } from './feature-file.ts';
import { LABEL_KEYS, readIds, readLabels, readSplits } from './npz-rows.ts';
import type { Reader } from './reader.ts';

const ADJACENCY_PREFIXES = ['adj_', 'adj_matrix.'];
export const EDGE_KEYS = ['edges', 'edge_index', 'edge_list'];

export const DENSE_ADJACENCY_KEYS = ['adj', 'adjacency', 'adj_matrix', 'A'];

function denseAdjacency(npz: Arrays): Entries | undefined {
  const key = npz.find(...DENSE_ADJACENCY_KEYS);
  return key === undefined ? undefined : entriesOf(npz.get(key));
}

function readFeatures(npz: Arrays): Features | undefined {
  const entries = findSparseMatrix(npz, ['attr_', 'attr_matrix.']);
  if (entries) return featuresFromEntries(entries);
  const key = npz.find(...FEATURE_KEYS);
  return key === undefined ? undefined : featuresFromArray(npz.get(key));
}

export function edgesFromMatrix(matrix: Entries, notes: string[]): Edges {
  const { name, height, width } = matrix;
  if (height !== width) {
    throw new DataError(
      `${name} is ${height} by ${width}, but an adjacency matrix is square. ` +
        `If it holds features, give the folder that also holds the nodes and edges.`,
    );
  }
  return edgesFromEntries(matrix, notes);
}

export function edgesFromEntries({ name, rows, columns, values }: Entries, notes: string[]): Edges {
  const isEdge = (_: number, entry: number): boolean => values[entry] !== 0;
  if (values.includes(0)) notes.push(`Entries of ${name} that are stored as 0 are not edges.`);
  const edges = { sources: rows.filter(isEdge), targets: columns.filter(isEdge) };
  if (values.every((value) => value === 0 || value === 1)) return edges;
  notes.push(`The entries of ${name} are the edges' weights.`);
  return { ...edges, weights: checkedWeights(name, Float32Array.from(values).filter(isEdge)) };
}

function checkedWeights(name: string, weights: Float32Array): Float32Array {
  const bad = weights.findIndex((weight) => !Number.isFinite(weight));
  if (bad < 0) return weights;
  throw new DataError(`${name}: the weight of edge ${bad} is ${weights[bad]}. Give finite 32-bit numbers.`);
}

function readWeights(npz: Arrays, edgeCount: number): Pick<Edges, 'weights'> {
  const key = keyFor(npz, 'weight');
  if (key === undefined) return {};
  const array = npz.get(key);
  if (array.values.length === edgeCount)
    return { weights: checkedWeights(array.name, Float32Array.from(numbersOf(array))) };
  throw new DataError(
    `${array.name} has ${counted(array.values.length, 'weight')} for ${counted(edgeCount, 'edge')}. Give one for each edge.`,
  );
}

function edgesFromPairs(array: NdArray, key: string, nodeCount: number): Edges {
  const [height, width] = array.shape;
  if (array.shape.length !== 2 || (height !== 2 && width !== 2)) {
    throw new DataError(
      `${array.name} has shape (${array.shape.join(', ')}). Save edges with shape (n, 2) or (2, n).`,
    );
  }
  const ends = indicesOf(array, nodeCount);
  // Two edges are 2 by 2 either way, so the name's convention decides.
  if (height === 2 && (width !== 2 || key === 'edge_index'))
    return { sources: ends.slice(0, width), targets: ends.slice(width) };
  const end = (side: number): Int32Array => new Int32Array(height!).map((_, edge) => ends[2 * edge + side]!);
  return { sources: end(0), targets: end(1) };
}

function listedEdges(npz: Arrays, nodeCount: number): Edges | undefined {
  const key = npz.find(...EDGE_KEYS);
  if (key !== undefined) return edgesFromPairs(npz.get(key), key, nodeCount);
  const [source, target] = [keyFor(npz, 'source'), keyFor(npz, 'target')];
  if (!source || !target) return undefined;
  const [sources, targets] = [indicesOf(npz.get(source), nodeCount), indicesOf(npz.get(target), nodeCount)];
  if (sources.length === targets.length) return { sources, targets };
  throw new DataError(
    `${npz.name} has ${counted(sources.length, 'source')} and ${counted(targets.length, 'target')}. Give both for each edge.`,
  );
}

/** The number of rows, if something other than the edges gives it. */
function countRows(
  npz: Arrays,
  adjacency: Entries | undefined,
  features: Features | undefined,
): number | undefined {
  const featureRows = features && heightOf(features);
  if (adjacency && featureRows !== undefined && featureRows !== adjacency.height) {
    throw new DataError(
      `${npz.name} has ${counted(featureRows, 'row')} of features for ${counted(adjacency.height, 'node')}. Give one row for each node.`,
    );
  }
  const labelKey = npz.find(...LABEL_KEYS);
  const known =
    adjacency?.height ?? featureRows ?? (labelKey === undefined ? undefined : npz.get(labelKey).shape[0]);
  return known ?? (npz.find('num_nodes') ? indicesOf(npz.get('num_nodes'), 2 ** 31)[0] : undefined);
}

const hasEdges = (npz: Arrays): boolean =>
  npz.keys.some(
    (key) => EDGE_KEYS.includes(key) || ADJACENCY_PREFIXES.some((prefix) => key.startsWith(prefix)),
  );

/** Beside tables, an archive without edges is their features and belongs to another reader. */
async function findArchive({
  name,
  files: all,
}: Source): Promise<{ files: SourceFile[]; npz: Arrays } | undefined> {
  const archives = all.filter(({ format }) => format === 'npz');
  const hasTables = all.some(isTable);
  const files = archives.length === 1 || hasTables ? archives : all.filter(isArray);
  const npz = await openArrays(name, files, 'features');
  return npz && (hasEdges(npz) || !hasTables) ? { files, npz } : undefined;
}

export const npzArchive: Reader = {
  form: 'a graph, or features and labels, in one .npz file or in .npy files',
  async read(source) {
    const { options } = source;
    const found = options.edgesFile === undefined ? await findArchive(source) : undefined;
    if (!found) return undefined;
    const { files, npz } = found;
    const notes: string[] = [];
    const features = readFeatures(npz);
    const adjacency = findSparseMatrix(npz, [...ADJACENCY_PREFIXES, '']) ?? denseAdjacency(npz);
    const knownCount = countRows(npz, adjacency, features);
    const pairs = adjacency ? undefined : listedEdges(npz, knownCount ?? LIMITS.rows.most);
    const edges = pairs
      ? { ...pairs, ...readWeights(npz, pairs.sources.length) }
      : adjacency && edgesFromMatrix(adjacency, notes);
    // Edges in another layout must not leave a graph to pass as a table.
    const unreadable = npz.keys.some((key) => /adj|edge|^(A|src|sources?|senders)$/.test(key));
    if (!edges && (unreadable || !features || !npz.find(...LABEL_KEYS))) {
      throw new DataError(
        `${npz.name} has ${listOf(npz.keys.map(printable)) || 'no arrays'}, which are not a known layout. A graph needs edges, ` +
          `edge_index, or adj_data, adj_indices, adj_indptr and adj_shape. A table needs features and labels.`,
      );
    }
    const highest = (ends: Int32Array): number => ends.reduce((a, b) => Math.max(a, b), -1);
    const rowCount = knownCount ?? Math.max(highest(edges!.sources), highest(edges!.targets)) + 1;
    if (rowCount === 0) throw new DataError(`${npz.name} has no nodes. Check that it was saved whole.`);
    checkLimit('rows', rowCount, npz.name);
    checkLimit('edges', edges?.sources.length ?? 0, npz.name);

    const ids = readIds(npz, rowCount, notes);
    const labels = readLabels(npz, rowCount, options, notes);
    const rows: Rows = {
      rowCount,
      ids,
      ...(features && { features }),
      ...(labels && { labels }),
      splits: readSplits(npz, rowCount),
    };
    noteUnusedArrays(npz, notes);
    const dataset = edges
      ? ({ kind: 'graph', ...rows, ...edges } as const)
      : ({ kind: 'table', ...rows } as const);
    return { dataset, files, options: ['unlabelled'], notes };
  },
};
