import { z } from 'zod';
import { type Frame, rowsAt, type SnapshotWindow } from '#graph';
import { arange, attend, Dropout, initializers, Linear, Module, stack, type Tensor, zeros } from '#tensor';
import { headScores } from '../gat.ts';
import { defineModel, dropoutRate, requireEvenHeads, width as widthParam } from '../model.ts';
import { SNAPSHOT_TRAINING, type SnapshotEncoder, windowLength } from './snapshot-model.ts';

const NEGATIVE_SLOPE = 0.2;

const projection = (inputs: number, outputs: number): Linear =>
  new Linear(inputs, outputs, { bias: false, initializer: initializers.xavier_uniform });

const learned = (rows: number, columns: number): Tensor =>
  initializers.xavier_uniform([rows, columns], { fanIn: rows, fanOut: columns }).requiresGrad_();

/** A GAT layer whose score LeakyReLU(A_ij (a1 . y_i + a2 . y_j)) takes in the edge's weight. */
class StructuralAttention extends Module {
  readonly linear: Linear;
  readonly sourceAttention: Tensor;
  readonly targetAttention: Tensor;

  constructor(
    inputs: number,
    width: number,
    private readonly heads: number,
    private readonly dropout: Dropout,
  ) {
    super();
    this.linear = projection(inputs, width);
    this.sourceAttention = learned(heads, width / heads);
    this.targetAttention = learned(heads, width / heads);
  }

  forward({ graph, features }: Frame): Tensor {
    const { heads } = this;
    const y = this.linear.forward(features); // [N, H * C]
    const messages = rowsAt(graph.withBoundary(y), graph.sources); // [E, H * C]
    const scores = headScores(messages, this.sourceAttention)
      .add(rowsAt(headScores(y, this.targetAttention), graph.targets))
      .mul(graph.smoothing.unsqueeze(1)); // [E, H]
    // The kernel adds a score per source to one per target, so each edge is made a source of its own.
    const edges = { offsets: graph.offsets, sources: arange(scores.size(0), graph.sources) };
    return attend(messages.reshape(scores.size(0), heads, y.size(1) / heads), edges, {
      sourceScores: scores,
      targetScores: zeros([y.size(0), heads], y),
      negativeSlope: NEGATIVE_SLOPE,
      edgeScale: this.dropout.mask(scores.shape, y),
    })
      .flatten(1)
      .elu();
  }
}

/** Attention over each snapshot's edges, and then over each node's own past (Sankar et al., 2020). */
class Dysat extends Module implements SnapshotEncoder {
  readonly structure: StructuralAttention;
  readonly positions: Tensor;
  readonly query: Linear;
  readonly key: Linear;
  readonly value: Linear;
  readonly feedForward: Linear;
  readonly width: number;
  private readonly heads: number;
  private readonly dropout: Dropout;

  constructor(inputs: number, { hidden, heads, window, dropout }: z.output<typeof params>) {
    super();
    this.width = hidden;
    this.heads = heads;
    this.dropout = new Dropout(dropout);
    this.structure = new StructuralAttention(inputs, hidden, heads, this.dropout);
    this.positions = learned(window, hidden);
    this.query = projection(hidden, hidden);
    this.key = projection(hidden, hidden);
    this.value = projection(hidden, hidden);
    this.feedForward = new Linear(hidden, hidden);
  }

  /** Step t attends to the steps up to t. Only the last is read, so only it asks. */
  forward({ nodes, steps }: SnapshotWindow): Tensor {
    const longest = this.positions.size(0);
    if (steps.length > longest) {
      throw new RangeError(
        `The window has ${steps.length} snapshots, but the model has ${longest} positions. Raise window.`,
      );
    }
    const positions = this.positions.narrow(0, longest - steps.length, steps.length).unsqueeze(1);
    const x = stack(steps.map((step) => step.spread(this.structure.forward(step)))).add(positions); // [T, N, D]
    const byHead = (rows: Tensor): Tensor =>
      rows.reshape(-1, nodes.rowCount, this.heads, this.width / this.heads);
    const query = byHead(this.query.forward(x.select(0, -1))); // [1, N, H, C]
    // The authors' code divides by the root of the number of steps, and not of the head's width.
    const scores = byHead(this.key.forward(x))
      .mul(query)
      .sum(3, true)
      .mul(longest ** -0.5); // [T, N, H, 1]
    const attended = byHead(this.value.forward(x))
      .mul(this.dropout.forward(scores.softmax(0)))
      .sum(0)
      .flatten(1);
    return attended.add(this.feedForward.forward(attended).relu());
  }
}

const params = z
  .object({
    hidden: widthParam(32, 'Width of both attention layers, shared between their heads'),
    heads: widthParam(4, 'Attention heads in each layer'),
    window: windowLength(4),
    dropout: dropoutRate(0.1, 'Dropout on the attention weights'),
  })
  .superRefine(({ heads, hidden }, context) => requireEvenHeads(heads, 'hidden', hidden, context));

export const dysat = defineModel({
  description: "Attention over each snapshot's edges, and then over time (Sankar et al., 2020)",
  params,
  training: SNAPSHOT_TRAINING,
  build: (given, { inputs }: { inputs: number }): SnapshotEncoder => new Dysat(inputs, given),
});
