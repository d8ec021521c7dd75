import { addon, type Handle, type Tensor } from '#tensor';

declare const kind: unique symbol;
export type NativeGraph = { readonly [kind]: 'graph' };
type NativeLoader = { readonly [kind]: 'loader' };

interface NativeLoaderOptions {
  fanouts: readonly number[];
  withReplacement: boolean;
  batchSize: number;
  shuffle: boolean;
  seed: number;
  threads: number;
}

export interface NativeSample {
  nodes: Handle;
  /** From the seeds outwards. */
  hops: { sourceCount: number; offsets: Handle; sources: Handle; positions: Handle }[];
}

/** What native/binding/graph.cpp exports. */
interface GraphAddon {
  newGraph(
    nodeCount: number,
    sources: Int32Array,
    targets: Int32Array,
    undirected: boolean,
  ): { native: NativeGraph; edgeCount: number };
  graphEdges(graph: NativeGraph): { offsets: Handle; sources: Handle };
  graphEdgeIds(graph: NativeGraph, positions: Tensor): Handle;
  graphDegrees(graph: NativeGraph): Handle;
  releaseGraph(graph: NativeGraph): void;
  newLoader(graph: NativeGraph, seeds: Int32Array, options: NativeLoaderOptions): NativeLoader;
  nextSample(loader: NativeLoader): NativeSample | undefined;
  releaseLoader(loader: NativeLoader): void;
}

export function graphAddon(): GraphAddon {
  return addon() as unknown as GraphAddon;
}
