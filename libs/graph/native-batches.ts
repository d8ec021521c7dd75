/** The stages that run natively and ahead of training, for both kinds of loader. */
import { Tensor } from '#tensor';
import { graphAddon, type NativeLinks, type NativeSample } from './addon.ts';
import { Block } from './block.ts';
import type { Graph, Links } from './graph.ts';
import type { NeighborBatch, NeighborLoaderOptions, SamplingOptions } from './neighbor-loader.ts';

/** int32, with an entry per pair in each. */
export interface PairRows {
  sources: Tensor;
  targets: Tensor;
}

export function adoptPairs({ sources, targets }: NativeLinks): PairRows {
  return { sources: new Tensor(sources), targets: new Tensor(targets) };
}

/** A number per hop and edge type. */
function flatFanouts(fanouts: SamplingOptions['fanouts'], { edgeTypeCount }: Graph): unknown {
  if (!Array.isArray(fanouts)) return fanouts;
  return fanouts.flatMap((hop: unknown) => {
    if (!Array.isArray(hop)) return Array.from({ length: edgeTypeCount }, () => hop);
    if (hop.length === edgeTypeCount) return hop;
    throw new RangeError(
      `A hop has ${hop.length} fanouts, but the graph has ${edgeTypeCount} edge types. Give one for each, or one number.`,
    );
  });
}

function toBatch(
  graph: Graph,
  sample: NativeSample,
  options: SamplingOptions,
): NeighborBatch & { pairs?: PairRows } {
  // Every handle gets an owner before anything can throw.
  const nodes = new Tensor(sample.nodes);
  const items = new Tensor(sample.items);
  const pairs = sample.pairs && adoptPairs(sample.pairs);
  const hidden = sample.hiddenDegrees === undefined ? undefined : new Tensor(sample.hiddenDegrees);
  const hops = sample.hops.map((hop) => ({
    offsets: new Tensor(hop.offsets),
    sources: new Tensor(hop.sources),
    positions: new Tensor(hop.positions),
    nodes: nodes.narrow(0, 0, hop.sourceCount),
    hiddenDegrees: hidden?.narrow(0, 0, hop.sourceCount),
  }));
  const sampled = hops.map((parts) => new Block(graph, parts, options.device ?? 'cpu'));
  const blocks = options.induced ? options.fanouts.map(() => sampled[0]!) : sampled.toReversed();
  return { items, seeds: nodes.narrow(0, 0, sample.seedCount), nodes, blocks, ...(pairs && { pairs }) };
}

/** With `linkStages`, the items are links, and each batch has `pairs`. */
export function* sampleBatches(
  graph: Graph,
  items: Int32Array | Links,
  options: NeighborLoaderOptions,
  linkStages?: { exclude: string; negatives?: object },
): Generator<NeighborBatch & { pairs?: PairRows }> {
  const addon = graphAddon();
  const loader = addon.newLoader(graph.native, items, {
    fanouts: flatFanouts(options.fanouts, graph),
    batchSize: options.batchSize,
    withReplacement: options.withReplacement ?? false,
    strategy: options.strategy ?? 'uniform',
    induced: options.induced ?? false,
    shuffle: options.shuffle ?? false,
    seed: options.seed ?? 0,
    threads: options.threads ?? 1,
    times: options.times,
    excluded: options.excluded,
    areLinks: linkStages !== undefined,
    ...linkStages,
  });
  try {
    for (let sample = addon.nextSample(loader); sample; sample = addon.nextSample(loader)) {
      yield toBatch(graph, sample, options);
    }
  } finally {
    addon.releaseLoader(loader);
  }
}
