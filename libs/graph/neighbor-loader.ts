import { scope, Tensor } from '#tensor';
import { graphAddon, type NativeSample } from './addon.ts';
import { Block } from './block.ts';
import type { Graph } from './graph.ts';
import { Pipeline } from './pipeline.ts';

export interface SamplingOptions {
  /** Neighbours to draw per node at each hop, from the seeds outwards. -1 takes all. */
  fanouts: readonly number[];
  withReplacement?: boolean;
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
  /** The graph's ids of the batch's seeds, on the CPU. The last block's targets are these. */
  seeds: Tensor;
  /** The graph's ids of every node reached, seeds first, on the CPU. The first block's sources are these. */
  nodes: Tensor;
  /** In the order that layers use them: the outermost hop first. */
  blocks: Block[];
}

function toBatch(graph: Graph, sample: NativeSample, device: string): NeighborBatch {
  const nodes = new Tensor(sample.nodes);
  // Every handle gets an owner before anything can throw.
  const hops = sample.hops.map((hop) => ({
    offsets: new Tensor(hop.offsets),
    sources: new Tensor(hop.sources),
    positions: new Tensor(hop.positions),
    nodes: nodes.narrow(0, 0, hop.sourceCount),
  }));
  const blocks = hops.map((parts) => new Block(graph, parts, device));
  return { seeds: nodes.narrow(0, 0, blocks[0]?.targetCount ?? 0), nodes, blocks: blocks.toReversed() };
}

function* sampleBatches(
  graph: Graph,
  seeds: Int32Array,
  options: NeighborLoaderOptions,
): Generator<NeighborBatch> {
  const { fanouts, batchSize, withReplacement = false, shuffle = false, seed = 0, threads = 1 } = options;
  const addon = graphAddon();
  const loader = addon.newLoader(graph.native, seeds, {
    fanouts,
    batchSize,
    withReplacement,
    shuffle,
    seed,
    threads,
  });
  try {
    for (let sample = addon.nextSample(loader); sample; sample = addon.nextSample(loader)) {
      yield toBatch(graph, sample, options.device ?? 'cpu');
    }
  } finally {
    addon.releaseLoader(loader);
  }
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
