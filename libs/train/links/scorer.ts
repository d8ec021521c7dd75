import { edgeTargets, type Graph, type NodeRange, type PairRows, sampleNeighbors } from '#graph';
import type { Mlp } from '#models';
import { type Arena, arange, cat, full, scope, type Tensor, tensor } from '#tensor';
import { collectRows } from '../inference.ts';

/** Bounds the memory that scoring takes, on the host and on the device. */
const PAIRS_AT_ONCE = 16_384;

/** logit(u, v) = MLP(z_u * z_v), as [pairs, 1]. */
export function linkLogits(
  head: Mlp,
  vectors: Tensor,
  { sources, targets }: PairRows,
  device: string,
): Tensor {
  return head.forward(vectors.indexSelect(0, sources).mul(vectors.indexSelect(0, targets)).to(device));
}

/** `nodes` in runs that are short enough to score against `targetCount` targets each. */
export function* inRuns(
  nodes: Int32Array,
  targetCount: number,
): Generator<{ start: number; run: Int32Array }> {
  const length = Math.ceil(PAIRS_AT_ONCE / targetCount);
  for (let start = 0; start < nodes.length; start += length)
    yield { start, run: nodes.subarray(start, start + length) };
}

/** Scores pairs from every node's finished vector. Results are on the CPU, and are owned by the given arena. */
export class Scorer {
  constructor(
    private readonly head: Mlp,
    private readonly vectors: Tensor,
    private readonly device: string,
    private readonly signal?: AbortSignal,
  ) {}

  /** A logit per pair. */
  async pairs({ sources, targets }: PairRows, arena: Arena): Promise<Tensor> {
    const rowCount = sources.numel;
    const starts = Array.from({ length: Math.ceil(rowCount / PAIRS_AT_ONCE) }, (_, i) => i * PAIRS_AT_ONCE);
    const score = (start: number): Tensor => {
      const part = (ends: Tensor): Tensor => ends.narrow(0, start, Math.min(PAIRS_AT_ONCE, rowCount - start));
      return linkLogits(
        this.head,
        this.vectors,
        { sources: part(sources), targets: part(targets) },
        this.device,
      );
    };
    const logits = await collectRows(starts, score, { rowCount, arena, signal: this.signal });
    return arena.run(() => logits.flatten());
  }

  /** Logits [nodes, targets], with -Infinity for a node itself and for its partners in `known`. */
  async strangers(nodes: Int32Array, targets: NodeRange, known: Graph, arena: Arena): Promise<Tensor> {
    const { first, count } = targets;
    const grid = (values: Tensor): Tensor => values.expand(nodes.length, count).flatten();
    const pairs = arena.run(() => ({
      sources: grid(tensor(nodes).unsqueeze(1)),
      targets: grid(arange(count).add(first).unsqueeze(0)),
    }));
    const logits = await this.pairs(pairs, arena);
    scope(() => {
      const block = sampleNeighbors(known, nodes, { fanouts: [-1] }).blocks[0]!;
      const partners = edgeTargets(block)
        .mul(count)
        .add(block.nodes.indexSelect(0, block.sources))
        .sub(first);
      const places = cat([partners, pairs.sources.eq(pairs.targets).positions().cast('int64')]);
      logits.putRows_(places, full(places.shape, -Infinity));
    });
    return arena.run(() => logits.reshape(nodes.length, count));
  }
}
