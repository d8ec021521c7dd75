import { spawnSync } from 'node:child_process';
import { type Block, edgeTargets } from './block.ts';
import { Graph, type GraphOptions, type Links } from './graph.ts';

export const hasMetis = spawnSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' }).stdout?.includes(
  'libmetis.so',
);

type Pairs = readonly (readonly [number, number])[];

export const linksOf = (pairs: Pairs): Links => ({
  sources: Int32Array.from(pairs, ([from]) => from),
  targets: Int32Array.from(pairs, ([, to]) => to),
});

export const graphOf = (nodeCount: number, pairs: Pairs, options?: GraphOptions): Graph =>
  new Graph({ nodeCount, ...linksOf(pairs) }, options);

/** A block's edges in the graph's own numbering. */
export function edgesOf(block: Block): { from: number; to: number; row: number; id: number }[] {
  const [nodes, targets, ids] = [
    block.nodes.toArray(),
    edgeTargets(block).toArray(),
    block.edgeIds().toArray(),
  ];
  return block.sources
    .toArray()
    .map((source, i) => ({ from: nodes[source]!, to: nodes[targets[i]!]!, row: targets[i]!, id: ids[i]! }));
}

export function tally<Value>(values: readonly Value[]): Map<Value, number> {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

export function chiSquared(counts: readonly number[], chances: readonly number[]): number {
  const total = counts.reduce((sum, count) => sum + count);
  return counts.reduce(
    (sum, count, i) => sum + (count - total * chances[i]!) ** 2 / (total * chances[i]!),
    0,
  );
}
