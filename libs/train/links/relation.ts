/** The edges to predict, in one numbering of all nodes, whether or not the graph has types. */
import {
  type Dataset,
  type Edges,
  type GraphDataset,
  type HeteroDataset,
  heteroDataset,
  type Rows,
} from '#data';
import { type EdgeList, fullName, HeteroGraph, type NodeRange } from '#graph';
import { ConfigError } from '../errors.ts';

export type StaticDataset = GraphDataset | HeteroDataset;

interface NodeSet extends NodeRange {
  rows: Rows;
  /** Its type, in a heterogeneous graph. */
  name?: string;
}

export interface Relation {
  dataset: StaticDataset;
  /** The edge type's full name, in a heterogeneous graph. */
  name?: string;
  /** Of all types. */
  edges: EdgeList;
  /** Which of them are to be predicted. */
  predicted: { first: number; count: number };
  sources: NodeSet;
  targets: NodeSet;
  nodeSet(type: string): NodeSet;
  /** The dataset with only the edges that `keep` accepts, by their position in `edges`. */
  keeping(keep: (edge: number) => boolean): StaticDataset;
}

/** Labels and features of edges are left behind, since no encoder reads them. */
function keptEdges({ sources, targets, weights }: Edges, keep: (edge: number) => boolean): Edges {
  const kept = (_: number, edge: number): boolean => keep(edge);
  return { sources: sources.filter(kept), targets: targets.filter(kept), weights: weights?.filter(kept) };
}

function plainRelation(dataset: GraphDataset, edgeType: string | null): Relation {
  const refuseType = (key: string, type: string): never => {
    throw new ConfigError(`${key} is ${JSON.stringify(type)}, but the dataset has no types. Leave it out.`);
  };
  if (edgeType !== null) refuseType('edge_type', edgeType);
  const { sources, targets, rowCount } = dataset;
  const nodes = { first: 0, count: rowCount, rows: dataset };
  return {
    dataset,
    edges: { nodeCount: rowCount, sources, targets },
    predicted: { first: 0, count: sources.length },
    sources: nodes,
    targets: nodes,
    nodeSet: (type) => refuseType('node_type', type),
    keeping: (keep) => ({ ...dataset, edgeLabels: undefined, ...keptEdges(dataset, keep) }),
  };
}

function typedRelation(dataset: HeteroDataset, edgeType: string | null): Relation {
  const graph = new HeteroGraph(dataset);
  const { edgeTypes } = graph;
  if (edgeType === null && edgeTypes.length !== 1) {
    const names = edgeTypes.map(fullName);
    throw new ConfigError(
      `The graph has ${names.length} edge types. Set edge_type to one of ${names.join(', ')}.`,
    );
  }
  const predicted = edgeType === null ? edgeTypes[0]! : graph.edgeType(edgeType);
  const firstEdge = (index: number): number =>
    edgeTypes.slice(0, index).reduce((sum, type) => sum + type.sources.length, 0);
  const nodeSet = (name: string): NodeSet => {
    const rows = graph.nodeType(name);
    return { first: graph.firstNode(name), count: rows.rowCount, rows, name };
  };
  return {
    dataset,
    name: fullName(predicted),
    edges: graph.toHomogeneous(),
    predicted: { first: firstEdge(edgeTypes.indexOf(predicted)), count: predicted.sources.length },
    sources: nodeSet(predicted.source),
    targets: nodeSet(predicted.target),
    nodeSet,
    keeping: (keep) =>
      heteroDataset(
        dataset.nodeTypes,
        edgeTypes.map((type, index) => {
          const { source, name, target } = type;
          const first = firstEdge(index);
          return { source, name, target, ...keptEdges(type, (edge) => keep(first + edge)) };
        }),
      ),
  };
}

export function kindProblem(kind: string): string | undefined {
  if (kind === 'graph' || kind === 'hetero') return undefined;
  if (kind === 'text') return 'It holds text, which has no edges. Use a graph.';
  if (kind === 'table') return 'It has no edges. Add it again with an edge list.';
  return kind === 'events'
    ? 'It holds timed events. Use temporal-link-prediction, or add it again with --time-column none.'
    : 'It holds snapshots. Use a snapshot recipe.';
}

export function relationOf(dataset: Dataset, edgeType: string | null): Relation {
  if (dataset.kind === 'graph') return plainRelation(dataset, edgeType);
  if (dataset.kind === 'hetero') return typedRelation(dataset, edgeType);
  throw new ConfigError(`link-prediction cannot read the dataset. ${kindProblem(dataset.kind)}`);
}
