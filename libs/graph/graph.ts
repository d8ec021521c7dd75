import { arange, own, type Resource, scope, Tensor } from '#tensor';
import { graphAddon, type NativeGraph } from './addon.ts';

/** Edge i runs from sources[i] to targets[i], and i is its id. Nodes are numbered from 0. */
export interface EdgeList {
  nodeCount: number;
  sources: Int32Array;
  targets: Int32Array;
}

/** An immutable graph in host memory, stored by incoming edges (CSC). Scopes own it as they own tensors. */
export class Graph implements Resource {
  readonly nodeCount: number;
  /** Directed edges, so an undirected one counts twice. */
  readonly edgeCount: number;
  /** Each node's incoming edges from other nodes, as int32. */
  readonly degrees: Tensor;
  /** For this library's samplers. */
  readonly native: NativeGraph;

  /** With `undirected`, every edge also runs back, and of several between one pair only the first is kept. */
  constructor({ nodeCount, sources, targets }: EdgeList, options: { undirected?: boolean } = {}) {
    const built = graphAddon().newGraph(nodeCount, sources, targets, options.undirected ?? false);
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
