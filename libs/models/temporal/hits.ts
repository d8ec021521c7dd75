import type { Pairs } from '#graph';
import { cat, type Tensor } from '#tensor';
import { byEnd } from './event-model.ts';

/**
 * 1 where an end of a pair is among the other end's neighbours, and else 0 (Zhang et al., 2023). `neighbors` and
 * the result have a row per source and then one per target.
 */
export function hitsOf(pairs: Pairs, neighbors: Tensor): Tensor {
  const held = byEnd(neighbors);
  const among = (nodes: Tensor, rows: Tensor): Tensor => rows.eq(nodes.unsqueeze(1)).sum(1).clamp(0, 1);
  return cat([among(pairs.sources, held.targets), among(pairs.targets, held.sources)]);
}
