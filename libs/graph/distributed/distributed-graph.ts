import { cat, full, scope, SparseMatrix, type Tensor, zeros } from '#tensor';
import { Block } from '../block.ts';
import type { Graph } from '../graph.ts';
import { type SamplingOptions, sampleNeighbors } from '../neighbor-loader.ts';
import { distinct } from '../temporal/distinct.ts';
import type { Ownership } from './ownership.ts';
import { pick, Route } from './route.ts';

export type DistributedSampling = Pick<
  SamplingOptions,
  'withReplacement' | 'strategy' | 'seed' | 'device'
> & {
  fanouts: readonly number[];
};

/** A graph of which each worker holds the edges into its own nodes. Making one and sampling are collective. */
export class DistributedGraph {
  /** `own` numbers nodes as the whole graph does. Its `degrees` become the whole graph's, which GCN needs. */
  constructor(
    readonly own: Graph,
    private readonly ownership: Ownership,
  ) {
    scope(() => void own.degrees.copy_(ownership.join(pick(own.degrees, ownership.nodes))));
  }

  /** As `sampleNeighbors`, with each hop drawn by the nodes' owners. The seeds are distinct, and may be none. */
  sample(
    seeds: Tensor,
    { fanouts, seed = 0, device = 'cpu', ...drawing }: DistributedSampling,
  ): { nodes: Tensor; blocks: Block[] } {
    const { group } = this.ownership;
    return scope(() => {
      if (distinct(seeds).picks.numel < seeds.numel)
        throw new RangeError('A seed occurs twice. Give each once.');
      let nodes = seeds;
      const blocks = fanouts.map((fanout, hop) => {
        const route = new Route(group, this.ownership.ownerOf(nodes));
        const options = {
          ...drawing,
          fanouts: [fanout],
          seed: seed + hop * group.size + group.rank,
          threads: 0,
        };
        const { offsets, columns: neighbors } = route.replySparse(
          this.neighborsOf(route.send(nodes), options),
        );
        // Distinct nodes are numbered as they first occur, so the targets come first among the sources.
        const reached = cat([nodes, neighbors]);
        const { picks, rows } = distinct(reached);
        const sources = rows.narrow(0, nodes.numel, neighbors.numel);
        nodes = pick(reached, picks);
        // The edges lie in other workers' arrays, so a block cannot tell their ids.
        return new Block(
          this.own,
          { offsets, sources, nodes, positions: full(sources.shape, -1, sources) },
          device,
        );
      });
      return { nodes, blocks: blocks.toReversed() };
    });
  }

  /** A row per node, whose columns are its drawn neighbours. */
  private neighborsOf(nodes: Tensor, options: SamplingOptions): SparseMatrix {
    const { nodeCount } = this.own;
    if (nodes.numel === 0) return new SparseMatrix(zeros([1], nodes), nodes, zeros([0]), nodeCount);
    const block = sampleNeighbors(this.own, nodes.toTypedArray('int32'), options).blocks[0]!;
    return new SparseMatrix(
      block.offsets,
      pick(block.nodes, block.sources),
      zeros([block.edgeCount]),
      nodeCount,
    );
  }
}
