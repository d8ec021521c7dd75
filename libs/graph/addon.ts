import { addon, type Handle, type Tensor } from '#tensor';

declare const kind: unique symbol;
export type NativeGraph = { readonly [kind]: 'graph' };
type NativeLoader = { readonly [kind]: 'loader' };

export interface NativeLinks {
  sources: Handle;
  targets: Handle;
}

export interface NativeSample {
  items: Handle;
  seedCount: number;
  nodes: Handle;
  /** From the seeds outwards. */
  hops: { sourceCount: number; offsets: Handle; sources: Handle; positions: Handle }[];
  /** For links: they and then their negatives, as rows of the seeds. */
  pairs?: NativeLinks;
  hiddenDegrees?: Handle;
}

export type EdgeColumn = 'ids' | 'types' | 'weights' | 'times';

/** What native/binding/graph.cpp exports. It checks the objects that it is given. */
interface GraphAddon {
  newGraph(
    nodeCount: number,
    sources: Int32Array,
    targets: Int32Array,
    undirected: boolean,
    weights: Float32Array | undefined,
    times: Float64Array | undefined,
    edgeTypes: Int32Array | undefined,
    edgeTypeCount: number,
  ): { native: NativeGraph; edgeCount: number };
  graphEdges(graph: NativeGraph): { offsets: Handle; sources: Handle };
  graphEdgeValues(graph: NativeGraph, positions: Tensor, column: EdgeColumn): Handle;
  graphDegrees(graph: NativeGraph): Handle;
  releaseGraph(graph: NativeGraph): void;
  drawNegatives(graph: NativeGraph, links: object, options: object, seed: number): NativeLinks;
  orderLinks(edges: object, first: number, count: number, seed: number): { firsts: Handle; places: Handle };
  newLoader(graph: NativeGraph, items: object, options: object): NativeLoader;
  nextSample(loader: NativeLoader): NativeSample | undefined;
  releaseLoader(loader: NativeLoader): void;
}

export function graphAddon(): GraphAddon {
  return addon() as unknown as GraphAddon;
}
