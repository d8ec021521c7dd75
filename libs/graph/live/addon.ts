import { addon } from '#tensor';
import type { BadLine } from './live-graph.ts';

declare const kind: unique symbol;
export type NativeLiveGraph = { readonly [kind]: 'live graph' };
export type NativeQueries = { readonly [kind]: 'queries' };

/** What native/binding/live.cpp exports. */
interface LiveAddon {
  newLiveGraph(
    strategy: string,
    direction: string,
    fanouts: readonly number[],
    seed: number,
    threads: number,
  ): NativeLiveGraph;
  addToLiveGraph(
    graph: NativeLiveGraph,
    ids: readonly string[],
    sources: Int32Array,
    targets: Int32Array,
    weights: Float64Array,
  ): void;
  feedLiveGraph(
    graph: NativeLiveGraph,
    lines: Uint8Array,
  ): { badLines: BadLine[]; queryCount: number; queries: NativeQueries };
  askLiveGraph(graph: NativeLiveGraph, vertices: readonly string[]): NativeQueries;
  nextLiveAnswers(queries: NativeQueries, format: string): Buffer | undefined;
  liveVertexCount(graph: NativeLiveGraph): number;
  liveEdgeCount(graph: NativeLiveGraph): number;
  releaseLiveQueries(queries: NativeQueries): void;
  releaseLiveGraph(graph: NativeLiveGraph): void;
}

export function liveAddon(): LiveAddon {
  return addon() as unknown as LiveAddon;
}
