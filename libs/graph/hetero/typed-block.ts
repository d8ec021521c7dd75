import type { Edges, Tensor } from '#tensor';

/** A block's nodes and edges by type, in the graph's order of types. A type that was not reached is empty. */
export interface TypedBlock {
  /** Each source's id within its type, on the CPU. A type's targets are its first sources. */
  nodeTypes: { ids: Tensor; targetCount: number }[];
  /** From the sources of one node type to the targets of another. */
  edgeTypes: Edges[];
  /** Where each target of the untyped block lies once the targets are listed type after type. */
  targetPlaces: Tensor;
}
