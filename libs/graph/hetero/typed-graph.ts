import { scope, Tensor } from '#tensor';
import type { Block } from '../block.ts';
import { Graph } from '../graph.ts';
import { heteroAddon } from './addon.ts';
import type { HeteroGraph } from './hetero-graph.ts';
import type { TypedBlock } from './typed-block.ts';
import { findRelation } from './types.ts';

/** A heterogeneous graph as the samplers take it. Scopes own its `graph`. */
export class TypedGraph {
  /** All nodes, numbered as by `types.firstNode`, with typed edges. */
  readonly graph: Graph;
  readonly #layout: [firstNodes: Int32Array, sourceTypes: Int32Array, targetTypes: Int32Array];

  /** With `weighted`, the graph keeps the edges' weights for the samplers that need them. */
  constructor(
    readonly types: HeteroGraph,
    { weighted = false } = {},
  ) {
    const { edgeTypes, weights, ...edges } = types.toHomogeneous();
    this.graph = new Graph(edges, {
      edgeTypes,
      edgeTypeCount: types.edgeTypes.length,
      weights: weighted ? weights : undefined,
    });
    this.#layout = [
      Int32Array.of(...types.nodeTypes.map(({ name }) => types.firstNode(name)), types.nodeCount),
      Int32Array.from(types.edgeTypes, ({ source }) => types.nodeTypeIndex(source)),
      Int32Array.from(types.edgeTypes, ({ target }) => types.nodeTypeIndex(target)),
    ];
  }

  /** A sampler's `fanouts`: `perHop` for every edge type but those in `byType`, which has one number or one per hop. */
  fanouts(
    perHop: readonly number[],
    byType: Readonly<Record<string, number | readonly number[]>> = {},
  ): number[][] {
    const { edgeTypes } = this.types;
    const fanouts = perHop.map((fanout) => edgeTypes.map(() => fanout));
    for (const [key, given] of Object.entries(byType)) {
      const type = findRelation(edgeTypes, key);
      if (typeof given !== 'number' && given.length !== perHop.length) {
        throw new RangeError(
          `The fanouts of ${key} are [${given.join(', ')}], but there are ${perHop.length} hops. Give one for each, or one number.`,
        );
      }
      for (const [hop, ofHop] of fanouts.entries())
        ofHop[type] = typeof given === 'number' ? given : given[hop]!;
    }
    return fanouts;
  }

  /** `block` is one of `graph`, on the CPU. */
  split(block: Block, device = 'cpu'): TypedBlock {
    return scope(() => {
      const parts = heteroAddon().splitBlock(
        block.nodes,
        block.offsets,
        block.sources,
        block.edgeTypes(),
        ...this.#layout,
      );
      // Every handle gets an owner before anything can throw.
      const nodeTypes = parts.nodeTypes.map(({ ids, targetCount }) => ({
        ids: new Tensor(ids),
        targetCount,
      }));
      const edges = parts.edgeTypes.map(
        ({ offsets, sources }) => [new Tensor(offsets), new Tensor(sources)] as const,
      );
      const targetPlaces = new Tensor(parts.targetPlaces).to(device);
      const edgeTypes = edges.map(([offsets, sources]) => ({
        offsets: offsets.to(device),
        sources: sources.to(device),
      }));
      return { nodeTypes, edgeTypes, targetPlaces };
    });
  }
}
