import { type Tensor, where } from '#tensor';
import { rowsAt } from '../temporal/distinct.ts';
import { NodeSet } from './node-set.ts';
import type { SnapshotGraph } from './snapshot-graph.ts';

/** A snapshot as a model reads it. */
export interface Frame {
  graph: SnapshotGraph;
  /** A row for each of the graph's, on its device. The last, for absent nodes, is zero. */
  features: Tensor;
}

/** A frame within a window. A node that is absent from it has zero features and no edges. */
export class WindowStep implements Frame {
  readonly graph: SnapshotGraph;
  readonly features: Tensor;
  /** Absent if the frame has all of the window's nodes. */
  private readonly rows: { inFrame: Tensor; inWindow: Tensor } | undefined;

  constructor({ graph, features }: Frame, nodes: NodeSet) {
    this.graph = graph;
    this.features = features;
    if (nodes.rowCount === graph.nodes.rowCount) return;
    this.rows = {
      inFrame: graph.nodes.rowsOf(nodes.ids).to(graph.device),
      inWindow: nodes.rowsOf(graph.nodes.ids).to(graph.device),
    };
  }

  /** From a row for each of the frame's nodes to one for each of the window's. */
  spread(rows: Tensor): Tensor {
    return this.rows ? rowsAt(rows, this.rows.inFrame) : rows;
  }

  /** As the graph's, on the window's rows. */
  smooth(rows: Tensor): Tensor {
    const smoothed = this.spread(this.graph.smooth(this.present(rows)));
    if (!this.rows) return smoothed;
    return where(this.rows.inFrame.eq(this.graph.nodes.rowCount - 1).unsqueeze(1), rows, smoothed);
  }

  /** As the graph's, on the window's rows. */
  laplacian(rows: Tensor): Tensor {
    return this.spread(this.graph.laplacian(this.present(rows)));
  }

  private present(rows: Tensor): Tensor {
    return this.rows ? rowsAt(rows, this.rows.inWindow) : rows;
  }
}

/** Consecutive snapshots, oldest first: all that a model sees for one prediction. */
export class SnapshotWindow {
  /** Those of any of its frames. */
  readonly nodes: NodeSet;
  readonly steps: readonly WindowStep[];
  readonly last: WindowStep;

  constructor(frames: readonly Frame[]) {
    const [first, ...others] = new Set(frames.map(({ graph }) => graph.nodes));
    if (!first) throw new RangeError('A window has no frames. Give at least one.');
    this.nodes = others.length === 0 ? first : new NodeSet(first.ids, ...others.map(({ ids }) => ids));
    this.steps = frames.map((frame) => new WindowStep(frame, this.nodes));
    this.last = this.steps.at(-1)!;
  }
}
