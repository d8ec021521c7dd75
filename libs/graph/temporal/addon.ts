import { addon, type Handle, type Tensor } from '#tensor';
import type { Pairs } from './events.ts';

declare const kind: unique symbol;
export type NativeTemporalGraph = { readonly [kind]: 'temporal graph' };
export type NativeNegatives = { readonly [kind]: 'negatives' };

interface NativeSampling {
  count: number;
  recent: boolean;
  decay: number;
  weighted: boolean;
  distinct: boolean;
  seed: number;
}

/** What native/binding/temporal.cpp exports. */
interface TemporalAddon {
  newTemporalGraph(nodeCount: number): NativeTemporalGraph;
  appendEvents(graph: NativeTemporalGraph, events: Pairs, ids: Tensor, weights?: Tensor): void;
  sampleEvents(
    graph: NativeTemporalGraph,
    nodes: Tensor,
    times: Tensor,
    options: NativeSampling,
  ): [neighbors: Handle, events: Handle, times: Handle];
  releaseTemporalGraph(graph: NativeTemporalGraph): void;
  distinctQueries(nodes: Tensor, times?: Tensor): [picks: Handle, rows: Handle];
  newNegativeSampler(events: Pairs): NativeNegatives;
  negativeTargets(sampler: NativeNegatives): Handle;
  randomNegatives(sampler: NativeNegatives, sources: Tensor, strict: boolean, seed: number): Handle;
  historicalNegatives(sampler: NativeNegatives, batch: Pairs, since: number, seed: number): [Handle, Handle];
  rankedNegatives(
    sampler: NativeNegatives,
    batch: Pairs,
    count: number,
    knownUntil: number,
    seed: number,
  ): Handle;
  mostRankedNegatives(sampler: NativeNegatives, since: number): number;
  releaseNegativeSampler(sampler: NativeNegatives): void;
}

export function temporalAddon(): TemporalAddon {
  return addon() as unknown as TemporalAddon;
}
