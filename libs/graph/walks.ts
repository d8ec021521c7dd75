import { addon, type Handle, runtimeInfo, scope, Tensor } from '#tensor';
import type { NativeGraph } from './addon.ts';
import { type EdgeList, Graph } from './graph.ts';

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
