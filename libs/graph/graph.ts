import { arange, own, type Resource, scope, Tensor } from '#tensor';
import { graphAddon, type NativeGraph } from './addon.ts';

/** Link i runs from sources[i] to targets[i]. Nodes are numbered from 0. */
export interface Links {
  sources: Int32Array;
  targets: Int32Array;
}

/** An edge's position in the list is its id. */
export interface EdgeList extends Links {
  nodeCount: number;
}

/** Each array has an entry per edge. */
export interface GraphOptions {
  /** Every edge also runs back. Of several of one type between one pair, only the first or earliest is kept. */
  undirected?: boolean;
  weights?: Float32Array;
  times?: Float64Array;
  /** Numbered from 0. */
  edgeTypes?: Int32Array;
  /** One more than the highest type unless given. */
  edgeTypeCount?: number;
}

/** An immutable graph in host memory, stored by incoming edges (CSC). Scopes own it as they own tensors. */
export class Graph implements Resource {
  readonly nodeCount: number;
  /** Directed edges, so an undirected one counts twice. */
  readonly edgeCount: number;
  readonly edgeTypeCount: number;
  readonly undirected: boolean;
  /** Each node's incoming edges from other nodes, as int32. */
  readonly degrees: Tensor;
  /** For this library's samplers. */
  readonly native: NativeGraph;

  constructor({ nodeCount, sources, targets }: EdgeList, options: GraphOptions = {}) {
    const { undirected = false, weights, times, edgeTypes } = options;
    this.undirected = undirected;
    this.edgeTypeCount = options.edgeTypeCount ?? 1 + (edgeTypes?.reduce((a, b) => Math.max(a, b), 0) ?? 0);
    const built = graphAddon().newGraph(
      nodeCount,
      sources,
      targets,
      undirected,
      weights,
      times,
      edgeTypes,
      this.edgeTypeCount,
    );
    this.nodeCount = nodeCount;
    this.edgeCount = built.edgeCount;
    this.native = built.native;
    this.degrees = new Tensor(graphAddon().graphDegrees(this.native));
    own(this);
  }

  /** Every node's id, in order. */
  allNodes(): Int32Array {
    return scope(() => arange(this.nodeCount).toTypedArray('int32'));
  }

  dispose(): void {
    this.degrees.dispose();
    graphAddon().releaseGraph(this.native);
  }
}
