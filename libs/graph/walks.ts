import { addon, arange, type Handle, runtimeInfo, scope, Tensor, tensor } from '#tensor';
import type { NativeGraph } from './addon.ts';
import { type EdgeList, Graph } from './graph.ts';
import type { HeteroGraph } from './hetero/index.ts';

/** What native/binding/walks.cpp exports. */
interface WalksAddon {
  randomWalks(
    steps: NativeGraph[],
    starts: Int32Array,
    length: number,
    seed: number,
    first: number,
    threads: number,
  ): Handle;
}

/** Fills the rest of a walk that met a dead end. */
export const WALK_ENDED = -1;

export interface WalkOptions {
  /** Steps, so a walk has one more node. */
  length: number;
  seed?: number;
  /** The number of the first walk. A walk's draws depend only on the seed and its number. */
  first?: number;
  /** As many as LibTorch has, unless given. */
  threads?: number;
}

/** Draws random walks. The enclosing scope or arena owns what it holds. */
export class Walker {
  readonly nodeCount: number;
  readonly #steps: readonly Graph[];

  /** Step s of a walk follows an edge of `steps[s % steps.length]` from its source, or if `undirected` from either end. */
  constructor(steps: readonly EdgeList[], { undirected = false }: { undirected?: boolean } = {}) {
    // A Graph finds a node's incoming edges, and a walk needs the outgoing ones.
    this.#steps = steps.map(
      ({ nodeCount, sources, targets }) =>
        new Graph({ nodeCount, sources: targets, targets: sources }, { undirected }),
    );
    this.nodeCount = steps[0]?.nodeCount ?? 0;
  }

  /** A walk from each of `starts`, as int32 [starts, length + 1] on the CPU. Each edge of a node is equally likely. */
  walk(
    starts: Int32Array,
    { length, seed = 0, first = 0, threads = runtimeInfo().threads }: WalkOptions,
  ): Tensor {
    const steps = this.#steps.map(({ native }) => native);
    return scope(() => {
      const walks = (addon() as unknown as WalksAddon).randomWalks(
        steps,
        starts,
        length,
        seed,
        first,
        threads,
      );
      return new Tensor(walks).reshape(starts.length, length + 1);
    });
  }
}

/**
 * Walks that repeat a metapath, with the nodes that they can start from. Nodes are numbered type after type, as in
 * `graph.toHomogeneous()`.
 */
export function metapathWalker(graph: HeteroGraph, metapath: string): { walker: Walker; starts: Int32Array } {
  const { nodeTypes, steps } = graph.parseMetapath(metapath);
  const start = nodeTypes[0]!;
  if (nodeTypes.at(-1) !== start) {
    throw new RangeError(
      `The metapath ${JSON.stringify(metapath)} ends at ${nodeTypes.at(-1)}, so a walk cannot repeat it. Lead it back to ${start}.`,
    );
  }
  const numbered = (ids: () => Tensor, type: string): Int32Array =>
    scope(() => ids().add(graph.firstNode(type)).toTypedArray('int32'));
  const lists = steps.map(({ source, target, sources, targets }) => ({
    nodeCount: graph.nodeCount,
    sources: numbered(() => tensor(sources), source),
    targets: numbered(() => tensor(targets), target),
  }));
  return { walker: new Walker(lists), starts: numbered(() => arange(graph.nodeType(start).rowCount), start) };
}
