import { z } from 'zod';
import { rowsAt, type SnapshotGraph, type SnapshotWindow } from '#graph';
import { arange, call, Module, type Tensor, zeros, zerosLike } from '#tensor';
import { defineModel, layerCount, layerSizes, type ModelDefinition, type Sizes, width } from '../model.ts';
import { SNAPSHOT_TRAINING, type SnapshotEncoder, windowLength } from './snapshot-model.ts';

/** The range of RReLU's slope below zero. */
const SLOPES = [1 / 8, 1 / 3] as const;

const matrix = (rows: number, columns: number): Tensor =>
  zeros([rows, columns])
    .uniform_(-(columns ** -0.5), columns ** -0.5)
    .requiresGrad_();

/** W I + U S + B, for an input I and a state S of a weight matrix's shape. */
class MatrixGate extends Module {
  readonly input: Tensor;
  readonly state: Tensor;
  readonly bias: Tensor;

  constructor({ inputs, outputs }: Sizes) {
    super();
    this.input = matrix(inputs, inputs);
    this.state = matrix(inputs, inputs);
    this.bias = zeros([inputs, outputs]).requiresGrad_();
  }

  forward(input: Tensor, state: Tensor): Tensor {
    return this.input.matmul(input).add(this.state.matmul(state)).add(this.bias);
  }
}

/** The weights of one graph convolution, as the state of a GRU. */
class EvolvingWeights extends Module {
  readonly initial: Tensor;
  readonly update: MatrixGate;
  readonly reset: MatrixGate;
  readonly candidate: MatrixGate;
  /** Only in the variant H. */
  readonly scorer: Tensor | undefined;

  constructor(sizes: Sizes, summarizes: boolean) {
    super();
    this.initial = matrix(sizes.inputs, sizes.outputs);
    this.update = new MatrixGate(sizes);
    this.reset = new MatrixGate(sizes);
    this.candidate = new MatrixGate(sizes);
    this.scorer = summarizes ? matrix(1, sizes.inputs) : undefined;
  }

  next(weights: Tensor, h: Tensor, graph: SnapshotGraph): Tensor {
    const input = this.scorer ? summarize(h, graph, this.scorer, weights.size(1)) : weights;
    const update = this.update.forward(input, weights).sigmoid();
    const reset = this.reset.forward(input, weights).sigmoid();
    const candidate = this.candidate.forward(input, reset.mul(weights)).tanh();
    return weights.add(update.mul(candidate.sub(weights)));
  }
}

/** As columns, the `count` best-scoring rows of nodes with an edge, each times tanh of its score. The last fills any gap. */
function summarize(h: Tensor, graph: SnapshotGraph, scorer: Tensor, count: number): Tensor {
  const direction = scorer.div(scorer.pow(2).sum().sqrt()).transpose(0, 1);
  const best = (rows: Tensor): Tensor => {
    const scores = rows.detach().matmul(direction.detach()).flatten();
    return rowsAt(rows, call<[Tensor, Tensor]>('aten::topk', scores, Math.min(count, scores.numel))[1]);
  };
  // The best of all nodes are among each worker's best.
  const found = best(graph.peers.gather(best(rowsAt(h, graph.linked))));
  if (found.size(0) === 0) return zeros([h.size(1), count], h);
  const rows = rowsAt(found, arange(count).clamp(0, found.size(0) - 1));
  return rows.mul(rows.matmul(direction).tanh()).transpose(0, 1);
}

/** H' = RReLU(A H W_t), where a GRU takes each layer's W from one snapshot to the next (Pareja et al., 2020). */
class EvolveGcn extends Module implements SnapshotEncoder {
  readonly layers: EvolvingWeights[];
  readonly width: number;

  constructor(
    sizes: Sizes[],
    private readonly summarizes: boolean,
    private readonly randomSlopes: boolean,
  ) {
    super();
    this.layers = sizes.map((each) => new EvolvingWeights(each, summarizes));
    this.width = sizes.at(-1)!.outputs;
  }

  forward({ steps, last }: SnapshotWindow): Tensor {
    const weights = this.layers.map(({ initial }) => initial);
    let h = last.features;
    for (const step of steps) {
      h = step.features;
      for (const [i, layer] of this.layers.entries()) {
        weights[i] = layer.next(weights[i]!, h, step.graph);
        // Before the last snapshot, only the next layer's summary reads a layer's output.
        const isRead = step === last || (this.summarizes && i < this.layers.length - 1);
        if (isRead) h = this.rrelu(step.graph.smooth(h).matmul(weights[i]));
      }
    }
    return last.spread(h);
  }

  private rrelu(x: Tensor): Tensor {
    if (!this.training || !this.randomSlopes) return call('aten::leaky_relu', x, (SLOPES[0] + SLOPES[1]) / 2);
    return x.relu().add(x.clamp(undefined, 0).mul(zerosLike(x).uniform_(...SLOPES)));
  }
}

function variant(
  description: string,
  summarizes: boolean,
): ModelDefinition<SnapshotEncoder, { inputs: number }> {
  return defineModel({
    description: `${description} (Pareja et al., 2020)`,
    params: z.object({
      hidden: width(32, 'Width of each layer'),
      layers: layerCount(2, 'Graph layers'),
      window: windowLength(4),
      random_slopes: z
        .boolean()
        .default(false)
        .describe("Whether training draws RReLU's slopes. Otherwise it takes their mean, as evaluation does"),
    }),
    training: SNAPSHOT_TRAINING,
    build: ({ hidden, layers, random_slopes: randomSlopes }, { inputs }: { inputs: number }) =>
      new EvolveGcn(layerSizes({ inputs, outputs: hidden }, hidden, layers), summarizes, randomSlopes),
  });
}

export const evolveGcnO = variant('A GCN whose weights a GRU evolves from themselves', false);
export const evolveGcnH = variant("A GCN whose weights a GRU evolves from each snapshot's top nodes", true);
