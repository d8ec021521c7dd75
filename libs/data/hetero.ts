import type { Edges, EdgeType, HeteroDataset, NodeType } from './dataset.ts';

/** The node type that a classifier is about: the first with labels, or else the first. */
export function mainType(nodeTypes: readonly NodeType[]): NodeType {
  return nodeTypes.find(({ labels }) => labels) ?? nodeTypes[0]!;
}

export function heteroDataset(nodeTypes: readonly NodeType[], edgeTypes: readonly EdgeType[]): HeteroDataset {
  const { name: _, ...rows } = mainType(nodeTypes);
  return { ...rows, kind: 'hetero', nodeTypes, edgeTypes };
}

/** Two types of node, and edges from the first to the second. */
export function bipartite(source: NodeType, target: NodeType, edges: Edges): HeteroDataset {
  const names = { source: source.name, name: `${source.name}_${target.name}`, target: target.name };
  return heteroDataset([source, target], [{ ...names, ...edges }]);
}
