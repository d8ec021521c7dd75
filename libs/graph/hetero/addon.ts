import { addon, type Handle, type Tensor } from '#tensor';

/** What native/binding/hetero.cpp exports. */
interface HeteroAddon {
  metapathPairs(
    sources: readonly Tensor[],
    targets: readonly Tensor[],
    nodeCount: number,
    maxPairs: number,
  ): { starts: Handle; ends: Handle };
  splitBlock(
    nodes: Tensor,
    offsets: Tensor,
    sources: Tensor,
    edgeTypes: Tensor,
    firstNodes: Int32Array,
    sourceTypes: Int32Array,
    targetTypes: Int32Array,
  ): {
    nodeTypes: { ids: Handle; targetCount: number }[];
    edgeTypes: { offsets: Handle; sources: Handle }[];
    targetPlaces: Handle;
  };
}

export function heteroAddon(): HeteroAddon {
  return addon() as unknown as HeteroAddon;
}
