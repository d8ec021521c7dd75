import { Arena, cat, ones, scope, Tensor, tensor, zeros } from '#tensor';
import { graphAddon } from './addon.ts';
import type { Graph, Links } from './graph.ts';
import { adoptPairs, type PairRows, sampleBatches } from './native-batches.ts';
import type { NeighborBatch, NeighborLoaderOptions } from './neighbor-loader.ts';
import { Pipeline } from './pipeline.ts';

export type { PairRows };

/** Nodes `first` to `first + count - 1`, such as those of one type. */
export interface NodeRange {
  first: number;
  count: number;
}

export interface LinkNegatives {
  /** Negatives per link: 1 unless given. For pairs it may be a fraction, and a batch's count is rounded up. */
  ratio?: number;
  /** `pairs`, the default, draws both ends. `triplets` keeps each link's source and draws targets for it. */
  form?: 'pairs' | 'triplets';
  /** Never an edge of the graph, one of the links or of `avoided`, or a node with itself. */
  strict?: boolean;
  /** With `strict`, nor the reverse of one. Unless given, true for an undirected graph. */
  bothWays?: boolean;
  avoided?: Links;
  /** Where each end is drawn from. All nodes unless given. */
  sources?: NodeRange;
  targets?: NodeRange;
}

export interface LinkLoaderOptions extends NeighborLoaderOptions {
  negatives?: LinkNegatives;
  /** Which of a batch's own links its messages may not use. `targets-and-reverses` unless given. */
  exclude?: 'none' | 'targets' | 'targets-and-reverses';
  /** One per link. */
  labels?: Int32Array | Float32Array;
}

/** Its seeds are the distinct ends of its pairs. The tensors below are on the loader's device. */
export interface LinkBatch extends NeighborBatch {
  /** The links and then the negatives, as rows of `seeds`. Link i's triplets start at linkCount + i * ratio. */
  pairs: PairRows;
  linkCount: number;
  /** For each pair, 1 if it is a link and 0 if it is a negative, as float32. */
  isLink: Tensor;
  /** The links' own, if the loader was given any. */
  labels?: Tensor;
}

function withDefaults(negatives: LinkNegatives, graph: Graph): LinkNegatives {
  const all = { first: 0, count: graph.nodeCount };
  const { ratio = 1, form = 'pairs', strict = false, bothWays = graph.undirected } = negatives;
  const { sources = all, targets = all, avoided } = negatives;
  return { ratio, form, strict, bothWays, sources, targets, avoided };
}

/** One pass over `links` in batches, each with its negatives and the sampled neighbourhood of all their ends. */
export function linkLoader(graph: Graph, links: Links, options: LinkLoaderOptions): Pipeline<LinkBatch> {
  const { labels, exclude = 'targets-and-reverses', device = 'cpu' } = options;
  if (labels && labels.length !== links.sources.length) {
    throw new RangeError(
      `There are ${labels.length} labels for ${links.sources.length} links. Give one each.`,
    );
  }
  const negatives = options.negatives && withDefaults(options.negatives, graph);
  return new Pipeline(function* batches() {
    // The labels must outlast each batch's arena.
    const pass = new Arena();
    try {
      const allLabels = labels && pass.run(() => tensor(labels));
      for (const batch of sampleBatches(graph, links, options, { exclude, negatives })) {
        const { sources, targets } = batch.pairs!;
        const linkCount = batch.items.numel;
        yield {
          ...batch,
          pairs: { sources: sources.to(device), targets: targets.to(device) },
          linkCount,
          isLink: cat([ones([linkCount]), zeros([sources.numel - linkCount])], 0).to(device),
          labels: allLabels?.indexSelect(0, batch.items).to(device),
        };
      }
    } finally {
      pass.dispose();
    }
  });
}

/** The negatives of all `links` at once, as the graph's ids on the CPU. */
export function drawNegatives(
  graph: Graph,
  links: Links,
  options: LinkNegatives & { seed?: number } = {},
): PairRows {
  return adoptPairs(
    graphAddon().drawNegatives(graph.native, links, withDefaults(options, graph), options.seed ?? 0),
  );
}

/**
 * An order in which to hold out the pairs that `count` edges from `first` join. Repeats and reverses are one
 * pair, and loops none. `firsts` has each pair's first edge, and `places` every edge's place in it, or -1.
 */
export function shuffleLinks(
  edges: Links,
  {
    first = 0,
    count = edges.sources.length - first,
    seed = 0,
  }: { first?: number; count?: number; seed?: number } = {},
): { firsts: Int32Array; places: Int32Array } {
  return scope(() => {
    const order = graphAddon().orderLinks(edges, first, count, seed);
    const [firsts, places] = [new Tensor(order.firsts), new Tensor(order.places)];
    return { firsts: firsts.toTypedArray('int32'), places: places.toTypedArray('int32') };
  });
}
