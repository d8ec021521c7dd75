/** Walks with their negatives, as skip-gram trains on them. */
import { z } from 'zod';
import { WALK_ENDED } from '#graph';
import type { Metapath2vec } from '#models';
import { call, type Optimizer, scope, type Tensor, zeros } from '#tensor';
import { ConfigError } from '../errors.ts';
import type { TrainingBatch } from '../fit.ts';
import { shuffled } from '../row-batches.ts';
import { deriveSeed } from '../seeds.ts';
import type { Route } from './routes.ts';

const CENSUS_PLACES = 4_000_000;
/** A step takes about 40 bytes for each. */
const MAX_TERMS = 100_000_000;

const upTo = (most: number, fallback: number, description: string): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(most).default(fallback).describe(description);

export const WalkParams = z.object({
  walks_per_node: upTo(10_000, 10, 'Walks from each starting node in an epoch'),
  walk_length: upTo(10_000, 20, 'Steps in a walk'),
  window: upTo(1000, 5, 'A node is paired with those up to this many steps before and after it'),
  negatives: upTo(1000, 5, 'Random nodes that count against each pair'),
  undirected: z.boolean().default(true).describe('In a plain graph, follow edges in both directions'),
});
export type WalkParams = z.infer<typeof WalkParams>;

/** Make one inside an arena, which then frees it. */
export class Corpus {
  /** The running total of each node's visits to the power 0.75. */
  readonly #noise: Tensor;

  constructor(
    readonly route: Route,
    private readonly params: WalkParams,
  ) {
    this.#noise = scope(() => this.countVisits().pow(0.75).cumsum(0));
  }

  /** The arguments of `SkipGram.forward`. Negatives come from LibTorch's generator. */
  draw(starts: Int32Array, seed: number): [walks: Tensor, negatives: Tensor, window: number] {
    const { walk_length: length, negatives, window } = this.params;
    const noise = this.#noise;
    const draws = call('aten::rand', [starts.length, length + 1, negatives], 'float64').mul(
      noise.select(0, -1),
    );
    return [
      this.route.walker.walk(starts, { length, seed }),
      noise.searchsorted(draws).cast('int32'),
      window,
    ];
  }

  /** One epoch's starting nodes, `size` at a time. */
  *startingNodes(size: number): Generator<Int32Array> {
    for (let round = 0; round < this.params.walks_per_node; round++) {
      const starts = shuffled(this.route.starts);
      for (let first = 0; first < starts.length; first += size) yield starts.subarray(first, first + size);
    }
  }

  /** How many walks fit into one step. */
  get capacity(): number {
    const { walk_length: length, negatives, window } = this.params;
    return Math.floor(MAX_TERMS / ((length + 1) * (2 * Math.min(window, length) + negatives)));
  }

  /** In one walk from each start, which is enough to tell common nodes from rare ones. */
  private countVisits(): Tensor {
    const { walker, starts } = this.route;
    const size = Math.ceil(CENSUS_PLACES / this.params.walk_length);
    const visits = zeros([walker.nodeCount], { dtype: 'float64' });
    for (let first = 0; first < starts.length; first += size) {
      scope(() => {
        const nodes = walker
          .walk(starts.subarray(first, first + size), { length: this.params.walk_length, first })
          .flatten();
        visits.copy_(
          call('aten::index_add', visits, 0, nodes.clamp(0), nodes.gt(WALK_ENDED).cast('float64')),
        );
      });
    }
    return visits;
  }
}

/** One epoch of each table on its own corpus. A batch updates only the rows that it touches. */
export function* skipGramBatches(
  network: Metapath2vec,
  corpora: readonly Corpus[],
  { seed, batchSize }: { seed: number; batchSize: number },
): Generator<TrainingBatch> {
  let step = 0;
  for (const [index, corpus] of corpora.entries()) {
    if (Math.min(batchSize, corpus.route.starts.length) > corpus.capacity) {
      throw new ConfigError(
        `batch_size is ${batchSize}, but a step holds only ${corpus.capacity} such walks. Lower batch_size, walk_length, window or negatives.`,
      );
    }
    for (const starts of corpus.startingNodes(batchSize)) {
      const walkSeed = deriveSeed(seed, 'walks', step++);
      yield {
        size: starts.length,
        loss(optimizer: Optimizer) {
          const { loss, gradients } = network.tables[index]!.forward(...corpus.draw(starts, walkSeed));
          for (const gradient of gradients) optimizer.stepRows(...gradient);
          return loss;
        },
      };
    }
  }
}
