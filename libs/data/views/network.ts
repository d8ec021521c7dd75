/** Any kind of graph as one list of nodes, each with its edges in both directions. */
import type { Dataset, Edges, Labels, RowIds } from '../dataset.ts';
import { countEdges } from '../edge-counts.ts';
import { DataError } from '../errors.ts';
import { mainType } from '../hetero.ts';
import { hasStaticGraph } from '../snapshots.ts';

/** The nodes of one type are numbered from `first` on. Node `first + i` is row `firstRow + i` of `ids` and `labels`. */
export interface NodeGroup {
  type: string | null;
  first: number;
  count: number;
  firstRow: number;
  ids: RowIds;
  labels?: Labels;
}

export interface Network {
  /** The main type comes first. */
  groups: NodeGroup[];
  /** Node n's links are those from `offsets[n]` to `offsets[n + 1]`. */
  offsets: Int32Array;
  /** Twice the other end, plus 1 if the edge comes from there. A self-loop has one link. */
  links: Int32Array;
  /** The edges at each node. In a graph that lists every edge in both directions, such a pair is one edge. */
  degrees: Int32Array;
}

interface EdgeList extends Edges {
  from: { first: number; count: number };
  to: { first: number; count: number };
}

/** Where labels change with time, a node has its latest. */
function nodeLabels(dataset: Dataset): Labels | undefined {
  const labelled =
    dataset.kind === 'snapshots'
      ? dataset.snapshots.flatMap(({ nodes, labels }) => (labels ? [{ ...labels, nodes }] : []))
      : dataset.kind === 'events' && dataset.eventLabels
        ? [dataset.eventLabels]
        : [];
  if (dataset.labels || !labelled[0]) return dataset.labels;
  const latest = new Int32Array(dataset.rowCount).fill(-1);
  for (const { nodes, values } of labelled)
    for (let i = 0; i < values.length; i++) if (values[i]! >= 0) latest[nodes?.[i] ?? i] = values[i]!;
  return { classes: labelled[0].classes, values: latest };
}

function groupsOf(dataset: Dataset): NodeGroup[] {
  if (dataset.kind === 'hetero') {
    const main = mainType(dataset.nodeTypes);
    let end = 0;
    return [main, ...dataset.nodeTypes.filter((type) => type !== main)].map(
      ({ name: type, rowCount: count, ids, labels }) => {
        end += count;
        return { type, first: end - count, count, firstRow: 0, ids, labels };
      },
    );
  }
  const { rowCount: count, ids } = dataset;
  const all = { type: null, first: 0, count, firstRow: 0, ids, labels: nodeLabels(dataset) };
  if (dataset.kind !== 'events' || dataset.firstItem === undefined) return [all];
  const users = dataset.firstItem;
  return [
    { ...all, type: 'user', count: users },
    { ...all, type: 'item', first: users, firstRow: users, count: count - users },
  ];
}

function edgeListsOf(dataset: Dataset, groups: readonly NodeGroup[]): EdgeList[] | undefined {
  const all = { first: 0, count: dataset.rowCount };
  const amongAll = ({ sources, targets }: Edges): EdgeList => ({ sources, targets, from: all, to: all });
  const named = (name: string): EdgeList['from'] =>
    groups.find(({ type }) => type === name) ?? { first: 0, count: 0 };
  if (dataset.kind === 'graph' || dataset.kind === 'events') return [amongAll(dataset)];
  if (dataset.kind === 'hetero')
    return dataset.edgeTypes.map((type) => ({ ...type, from: named(type.source), to: named(type.target) }));
  if (dataset.kind !== 'snapshots') return undefined;
  const { snapshots } = dataset;
  return (hasStaticGraph(snapshots) ? snapshots.slice(0, 1) : snapshots).map(amongAll);
}

function forEachEdge(lists: readonly EdgeList[], visit: (source: number, target: number) => void): void {
  for (const { sources, targets, from, to } of lists) {
    for (let i = 0; i < sources.length; i++) {
      const source = sources[i]!;
      const target = targets[i]!;
      if (source < 0 || source >= from.count || target < 0 || target >= to.count)
        throw new DataError(`Edge ${i} ends at a node that the dataset lacks. Add the dataset again.`);
      visit(from.first + source, to.first + target);
    }
  }
}

/** Undefined for tables and text. */
export function networkOf(dataset: Dataset): Network | undefined {
  const groups = groupsOf(dataset);
  const lists = edgeListsOf(dataset, groups);
  if (!lists) return undefined;
  const nodeCount = groups.reduce((sum, { count }) => sum + count, 0);
  const degrees = new Int32Array(nodeCount);
  forEachEdge(lists, (source, target) => {
    degrees[source]!++;
    if (source !== target) degrees[target]!++;
  });
  const offsets = new Int32Array(nodeCount + 1);
  for (let node = 0; node < nodeCount; node++) offsets[node + 1] = offsets[node]! + degrees[node]!;
  const links = new Int32Array(offsets[nodeCount]!);
  const next = offsets.slice();
  forEachEdge(lists, (source, target) => {
    links[next[source]!++] = 2 * target;
    if (source !== target) links[next[target]!++] = 2 * source + 1;
  });
  if (dataset.kind === 'graph' && countEdges(dataset, nodeCount).symmetric) {
    degrees.fill(0);
    for (const source of dataset.sources) degrees[source]!++;
  }
  return { groups, offsets, links, degrees };
}
