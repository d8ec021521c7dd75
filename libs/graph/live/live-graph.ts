import { availableParallelism } from 'node:os';
import type { RowIds } from '#data';
import { own, type Resource } from '#tensor';
import { liveAddon, type NativeLiveGraph, type NativeQueries } from './addon.ts';

export interface LiveGraphOptions {
  /** How many edges to take from each vertex, level by level. */
  fanouts: readonly number[];
  /** `random` by default. */
  strategy?: 'random' | 'edge-weight' | 'top-k';
  /** Whether an edge is followed from its source (the default), from its target, or from either. */
  direction?: 'out' | 'in' | 'both';
  seed?: number;
  /** Every core by default. It changes no answer. */
  threads?: number;
}

/** Edges between numbered rows, as a dataset holds them. Without weights, each weighs 1. */
export interface NamedEdges {
  rowCount: number;
  ids: RowIds;
  sources: Int32Array;
  targets: Int32Array;
  weights?: Float32Array | Float64Array;
}

export interface LiveAnswer {
  vertex: string;
  /** The sampled vertices of each level. */
  levels: string[][];
  /** Per level, how many of its vertices came from each vertex of the level before. */
  counts: number[][];
}

export type AnswerFormat = 'text' | 'jsonl';

export interface BadLine {
  /** From 1, over all that the graph was fed. */
  number: number;
  /** The byte of this batch at which it starts. */
  position: number;
  /** The line's start, in quotes and safe to print. */
  value: string;
  problem: string;
}

/** Queries that see the graph as it was when they were asked, however it has grown since. Take their answers once. */
export class LiveQueries implements Resource {
  readonly count: number;
  readonly #native: NativeQueries;

  constructor(native: NativeQueries, count: number) {
    this.#native = native;
    this.count = count;
  }

  /** A line per answer, in order, in pieces of whole lines that are made as they are taken. */
  *lines(format: AnswerFormat = 'text'): Generator<Buffer> {
    try {
      for (let piece; (piece = liveAddon().nextLiveAnswers(this.#native, format));) yield piece;
    } finally {
      this.dispose();
    }
  }

  answers(): LiveAnswer[] {
    return [...this.lines('jsonl')]
      .flatMap((piece) => piece.toString().trimEnd().split('\n'))
      .map((line) => JSON.parse(line) as LiveAnswer);
  }

  /** Leaves them unanswered. */
  dispose(): void {
    liveAddon().releaseLiveQueries(this.#native);
  }
}

/** A graph under the user's own ids that is sampled while it grows. Scopes own it as they own tensors. */
export class LiveGraph implements Resource {
  readonly #native: NativeLiveGraph;

  constructor(options: LiveGraphOptions) {
    const { fanouts, strategy = 'random', direction = 'out', seed = 0, threads } = options;
    this.#native = liveAddon().newLiveGraph(
      strategy,
      direction,
      fanouts,
      seed,
      threads ?? availableParallelism(),
    );
    own(this);
  }

  get vertexCount(): number {
    return liveAddon().liveVertexCount(this.#native);
  }

  get edgeCount(): number {
    return liveAddon().liveEdgeCount(this.#native);
  }

  /** Appends them all, or refuses them all. An id that the graph knows means that vertex. */
  addEdges({ rowCount, ids, sources, targets, weights }: NamedEdges): void {
    const names = ids === 'row-numbers' ? Array.from({ length: rowCount }, (_, row) => String(row)) : ids;
    liveAddon().addToLiveGraph(this.#native, names, sources, targets, new Float64Array(weights ?? []));
  }

  addEdge(source: string, target: string, weight = 1): void {
    const [sources, targets, weights] = [Int32Array.of(0), Int32Array.of(1), Float64Array.of(weight)];
    liveAddon().addToLiveGraph(this.#native, [source, target], sources, targets, weights);
  }

  /** A vertex that the graph has not met has no neighbours. */
  query(vertices: readonly string[]): LiveQueries {
    return new LiveQueries(liveAddon().askLiveGraph(this.#native, vertices), vertices.length);
  }

  sample(vertex: string): LiveAnswer {
    return this.query([vertex]).answers()[0]!;
  }

  /** Reads whole `e source target weight` and `q vertex` lines, and skips the bad ones. */
  feed(lines: string | Uint8Array): { queries: LiveQueries; badLines: BadLine[] } {
    const bytes = typeof lines === 'string' ? Buffer.from(lines) : lines;
    const { queries, queryCount, badLines } = liveAddon().feedLiveGraph(this.#native, bytes);
    return { queries: new LiveQueries(queries, queryCount), badLines };
  }

  dispose(): void {
    liveAddon().releaseLiveGraph(this.#native);
  }
}
