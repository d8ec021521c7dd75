import { arange, call, type Edges, scope, Tensor } from '#tensor';
import { type EdgeColumn, graphAddon } from './addon.ts';
import type { Graph } from './graph.ts';

interface BlockParts extends Edges {
  /** The graph's id of each source, on the CPU. */
  nodes: Tensor;
  /** Where each edge lies in the graph's arrays, on the CPU. */
  positions: Tensor;
  /** How many of each source's edges are excluded or later than its time, on the CPU. */
  hiddenDegrees?: Tensor;
}

/**
 * One layer's message flow, from source nodes to target nodes. Both are numbered within the block, and the
 * targets are the first sources, so a layer finds a target's own row at the same position.
 */
export class Block implements Edges {
  /** Target t receives along edges offsets[t] to offsets[t + 1] - 1. */
  readonly offsets: Tensor;
  /** Each edge's source. */
  readonly sources: Tensor;
  /** The graph's id of each source, on the CPU. */
  readonly nodes: Tensor;
  private readonly positions: Tensor;
  private readonly hiddenDegrees: Tensor | undefined;
  // Hidden from `scope`, so that returning a block does not also pass on its graph.
  readonly #graph: Graph;

  constructor(graph: Graph, parts: BlockParts, device: string) {
    this.#graph = graph;
    this.offsets = parts.offsets.to(device);
    this.sources = parts.sources.to(device);
    this.nodes = parts.nodes;
    this.positions = parts.positions;
    this.hiddenDegrees = parts.hiddenDegrees;
  }

  /** All of a graph as one block, for full-batch training. */
  static whole(graph: Graph, device = 'cpu'): Block {
    return scope(() => {
      const { offsets, sources } = graphAddon().graphEdges(graph.native);
      const edges = { offsets: new Tensor(offsets), sources: new Tensor(sources) };
      const numbering = { nodes: arange(graph.nodeCount), positions: arange(graph.edgeCount) };
      return new Block(graph, { ...edges, ...numbering }, device);
    });
  }

  get sourceCount(): number {
    return this.nodes.size(0);
  }
  get targetCount(): number {
    return this.offsets.size(0) - 1;
  }
  get edgeCount(): number {
    return this.sources.size(0);
  }

  /** Each edge's position in the edge list that the graph was made from, on the CPU. */
  edgeIds(): Tensor {
    return this.column('ids');
  }
  /** As int32, on the CPU. A target's edges lie together by type. */
  edgeTypes(): Tensor {
    return this.column('types');
  }
  /** As float32, on the CPU. */
  edgeWeights(): Tensor {
    return this.column('weights');
  }
  /** As float64, on the CPU. */
  edgeTimes(): Tensor {
    return this.column('times');
  }

  /** How many edges each source could have received from other nodes, sampled or not. */
  graphDegrees(): Tensor {
    const degrees = this.#graph.degrees.indexSelect(0, this.nodes);
    return (this.hiddenDegrees ? degrees.sub(this.hiddenDegrees) : degrees).to(this.offsets.device);
  }

  private column(name: EdgeColumn): Tensor {
    return new Tensor(graphAddon().graphEdgeValues(this.#graph.native, this.positions, name));
  }
}

/** Each edge's target, as int64. */
export function edgeTargets(edges: Edges): Tensor {
  return call('runyard::edge_targets', edges.offsets, edges.sources);
}

/** The same edges with exactly one self-loop per target. */
export function withSelfLoops(edges: Edges): Edges {
  const [offsets, sources] = call<[Tensor, Tensor]>('runyard::with_self_loops', edges.offsets, edges.sources);
  return { offsets, sources };
}
