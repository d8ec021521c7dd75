import type { EdgeType, HeteroDataset, NodeType } from './dataset.ts';

/** The node type that a classifier is about: the first with labels, or else the first. */
export function mainType(nodeTypes: readonly NodeType[]): NodeType {
  return nodeTypes.find(({ labels }) => labels) ?? nodeTypes[0]!;
}

export function heteroDataset(nodeTypes: readonly NodeType[], edgeTypes: readonly EdgeType[]): HeteroDataset {
  const { name: _, ...rows } = mainType(nodeTypes);
  return { ...rows, kind: 'hetero', nodeTypes, edgeTypes };
}
