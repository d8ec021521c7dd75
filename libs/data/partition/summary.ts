import type { Dataset, Edges } from '../dataset.ts';
import { counted, grouped } from '../errors.ts';
import { hasStaticGraph } from '../snapshots.ts';

export type PartitionSummary = {
  parts: number;
  method: string;
  /** Edges or events whose ends lie in different parts. */
  cutEdges: number;
  /** Their share of all. */
  cut: number;
  /** The largest part's nodes over the mean: 1 is even. */
  balance: number;
  nodes: number[];
  /** Per part, the edges or events whose source it owns. */
  edges: number[];
};

/** Why a dataset cannot be cut into this many parts, with the fix. */
export function partitionProblem(
  { kind, summary }: { kind: string; summary: Readonly<Record<string, unknown>> },
  parts: number,
): string | undefined {
  if (!['graph', 'events', 'snapshots'].includes(kind))
    return `The dataset's kind is ${kind}, which cannot be partitioned. Give a graph, events or snapshots.`;
  if (Number.isInteger(parts) && parts >= 2 && parts <= Number(summary.nodes)) return undefined;
  return `parts is ${parts}, but each needs a node. Give a whole number from 2 to ${summary.nodes}.`;
}

/** Every edge or event. A graph that all snapshots share comes once. */
export function edgeListsOf(dataset: Dataset): readonly Edges[] {
  if (dataset.kind === 'graph' || dataset.kind === 'events') return [dataset];
  if (dataset.kind !== 'snapshots') return [];
  return hasStaticGraph(dataset.snapshots) ? dataset.snapshots.slice(0, 1) : dataset.snapshots;
}

export function summarizePartition(
  dataset: Dataset,
  owners: Int32Array,
  { parts, method }: { parts: number; method: string },
): PartitionSummary {
  const nodes = Array.from({ length: parts }, () => 0);
  const edges = [...nodes];
  let [cutEdges, total] = [0, 0];
  for (const owner of owners) nodes[owner]!++;
  for (const { sources, targets } of edgeListsOf(dataset)) {
    total += sources.length;
    sources.forEach((source, edge) => {
      edges[owners[source]!]!++;
      if (owners[source] !== owners[targets[edge]!]) cutEdges++;
    });
  }
  const balance = (Math.max(...nodes) * parts) / owners.length;
  return { parts, method, cutEdges, cut: cutEdges / Math.max(total, 1), balance, nodes, edges };
}

/** As lines for people. */
export function describePartition({
  parts,
  method,
  cutEdges,
  cut,
  balance,
  nodes,
  edges,
}: PartitionSummary): string[] {
  return [
    `Partition: ${parts} parts by ${method}`,
    `Cut: ${counted(cutEdges, 'edge')} (${(100 * cut).toFixed(1)}%) between parts`,
    `Balance: ${balance.toFixed(3)} (the largest part's nodes over the mean)`,
    ...nodes.map(
      (count, part) =>
        `Part ${part}: ${counted(count, 'node')}, the source of ${grouped(edges[part]!)} edges`,
    ),
  ];
}
