import { cat, type Tensor } from '#tensor';
import { distinct } from './distinct.ts';
import type { Neighbors, TemporalGraph, TemporalSampling } from './temporal-graph.ts';

/** One layer's work: its N targets are distinct (node, time) queries, and it reads rows of the layer below. */
export interface TemporalBlock {
  neighbors: Neighbors;
  /** [N, K]: how long before its query each event was. */
  ages: Tensor;
  /** [N] and [N, K]: where the layer below holds each target, and each neighbour at the time of its event. */
  ownRows: Tensor;
  neighborRows: Tensor;
}

export interface TemporalSample {
  /** The distinct nodes whose rows the first block reads. Padding may be among them. */
  nodes: Tensor;
  /** In the order that layers use them: the outermost hop first. */
  blocks: TemporalBlock[];
  /** Each query's target in the last block. */
  rows: Tensor;
}

/** Samples `fanouts[i]` events at hop i. A neighbour is asked about the time of its own event, not the query's. */
export function sampleBlocks(
  graph: TemporalGraph,
  queries: { nodes: Tensor; times: Tensor },
  fanouts: readonly number[],
  sampling?: TemporalSampling,
): TemporalSample {
  const asked = distinct(queries.nodes, queries.times);
  let [nodes, times] = [queries.nodes.indexSelect(0, asked.picks), queries.times.indexSelect(0, asked.picks)];
  const blocks = fanouts.map((count, hop): TemporalBlock => {
    const neighbors = graph.sample(nodes, times, count, sampling);
    const ages = times.unsqueeze(1).sub(neighbors.times);
    const [allNodes, allTimes] = [
      cat([nodes, neighbors.nodes.flatten()]),
      cat([times, neighbors.times.flatten()]),
    ];
    // Below the first layer, a row depends on its node alone.
    const below = distinct(allNodes, hop === fanouts.length - 1 ? undefined : allTimes);
    const [ownRows, neighborRows] = below.rows.split([nodes.size(0), ages.numel]);
    [nodes, times] = [allNodes.indexSelect(0, below.picks), allTimes.indexSelect(0, below.picks)];
    return { neighbors, ages, ownRows, neighborRows: neighborRows.reshape(...ages.shape) };
  });
  return { nodes, blocks: blocks.toReversed(), rows: asked.rows };
}
