import { scope, type Tensor } from '#tensor';
import type { Block } from './block.ts';
import type { Graph, Links } from './graph.ts';
import { sampleBatches } from './native-batches.ts';
import { Pipeline } from './pipeline.ts';

export interface SamplingOptions {
  /**
   * Neighbours to draw per node at each hop, from the seeds outwards. -1 takes all. If edges have types, a hop
   * has one number for each type alike, or a list by type.
   */
  fanouts: readonly (number | readonly number[])[];
  withReplacement?: boolean;
  /** `uniform` unless given. `weight` draws in proportion to the edges' weights, and `top-k` takes the heaviest. */
  strategy?: 'uniform' | 'weight' | 'top-k';
  /** One per seed or link. At every hop, it sees only edges strictly before its time. */
  times?: Float64Array;
  /** Edges that are never drawn, in the direction given. Others take their place. */
  excluded?: Links;
  /** Make every block the subgraph of all edges between the nodes reached. */
  induced?: boolean;
  /** With the batch's number, this decides every draw. 0 unless given. */
  seed?: number;
  /** Where blocks are put. cpu unless given. */
  device?: string;
}

export interface NeighborLoaderOptions extends SamplingOptions {
  batchSize: number;
  shuffle?: boolean;
  /** Native threads that sample ahead: 1 unless given, and 0 for none. It never changes a result. */
  threads?: number;
}

export interface NeighborBatch {
  /** The batch's positions among the seeds or links that the loader was given, on the CPU. */
  items: Tensor;
  /** The graph's ids of the batch's seeds, on the CPU. The last block's targets are these, or start with these. */
  seeds: Tensor;
  /** The graph's ids of every node reached, seeds first, on the CPU. The first block's sources are these. */
  nodes: Tensor;
  /** In the order that layers use them: the outermost hop first. */
  blocks: Block[];
}

/** One pass over `seeds` in batches, each with its sampled incoming neighbourhood. */
export function neighborLoader(
  graph: Graph,
  seeds: Int32Array,
  options: NeighborLoaderOptions,
): Pipeline<NeighborBatch> {
  return new Pipeline(() => sampleBatches(graph, seeds, options));
}

/** The sampled neighbourhood of all `seeds` as one batch, owned by the caller's scope. */
export function sampleNeighbors(graph: Graph, seeds: Int32Array, options: SamplingOptions): NeighborBatch {
  return scope(() => {
    const [batch] = sampleBatches(graph, seeds, { ...options, batchSize: Math.max(seeds.length, 1) });
    if (!batch)
      throw new RangeError('seeds is empty, so there is nothing to sample. Give at least one node.');
    return batch;
  });
}
