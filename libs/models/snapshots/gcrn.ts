import { z } from 'zod';
import type { SnapshotWindow, WindowStep } from '#graph';
import { cat, initializers, Linear, Module, type Tensor, zeros } from '#tensor';
import { defineModel, layerCount, width as widthParam } from '../model.ts';
import { SNAPSHOT_TRAINING, type SnapshotEncoder, windowLength } from './snapshot-model.ts';

/** The sum over k < K of T_k W_k, with T_0 = X, T_1 = L X and T_k = 2 L T_(k-1) - T_(k-2). */
class Chebyshev extends Module {
  readonly linear: Linear;

  constructor(
    inputs: number,
    outputs: number,
    private readonly terms: number,
    bias: boolean,
  ) {
    super();
    this.linear = new Linear(terms * inputs, outputs, { bias, initializer: initializers.xavier_uniform });
  }

  forward(x: Tensor, graph: Pick<WindowStep, 'laplacian'>): Tensor {
    const basis = [x];
    while (basis.length < this.terms) {
      const moved = graph.laplacian(basis.at(-1)!);
      basis.push(basis.length === 1 ? moved : moved.mul(2).sub(basis.at(-2)!));
    }
    return this.linear.forward(cat(basis, 1));
  }
}

/** GConvGRU (Seo et al., 2018). Each gate has one bias, on its input's side. */
class ChebyshevGru extends Module implements SnapshotEncoder {
  readonly input: Chebyshev;
  readonly gates: Chebyshev;
  readonly candidate: Chebyshev;

  constructor(
    inputs: number,
    readonly width: number,
    terms: number,
  ) {
    super();
    this.input = new Chebyshev(inputs, 3 * width, terms, true);
    this.gates = new Chebyshev(width, 2 * width, terms, false);
    this.candidate = new Chebyshev(width, width, terms, false);
  }

  forward({ nodes, steps, last }: SnapshotWindow): Tensor {
    const { width } = this;
    let h = zeros([nodes.rowCount, width], last.features);
    for (const step of steps) {
      const x = step.spread(this.input.forward(step.features, step.graph));
      const [toGates, toCandidate] = x.split([2 * width, width], 1);
      const [keep, reset] = toGates.add(this.gates.forward(h, step)).sigmoid().split([width, width], 1);
      const candidate = toCandidate.add(this.candidate.forward(reset.mul(h), step)).tanh();
      h = candidate.add(keep.mul(h.sub(candidate)));
    }
    return h;
  }
}

/** GConvLSTM (Seo et al., 2018). The input and forget gates peek at the old cell, and the output gate at the new. */
class ChebyshevLstm extends Module implements SnapshotEncoder {
  readonly input: Chebyshev;
  readonly state: Chebyshev;
  readonly peepholes: Tensor;

  constructor(
    inputs: number,
    readonly width: number,
    terms: number,
  ) {
    super();
    this.input = new Chebyshev(inputs, 4 * width, terms, true);
    this.state = new Chebyshev(width, 4 * width, terms, false);
    this.peepholes = initializers.xavier_uniform([3, width], { fanIn: 1, fanOut: width }).requiresGrad_();
  }

  forward({ nodes, steps, last }: SnapshotWindow): Tensor {
    const { width } = this;
    const gate = (sum: Tensor, peephole: number, cell: Tensor): Tensor =>
      sum.add(this.peepholes.select(0, peephole).mul(cell)).sigmoid();
    let h = zeros([nodes.rowCount, width], last.features);
    let c = h;
    for (const step of steps) {
      const x = step.spread(this.input.forward(step.features, step.graph));
      const [admit, keep, candidate, emit] = x
        .add(this.state.forward(h, step))
        .split([width, width, width, width], 1);
      c = gate(keep, 1, c)
        .mul(c)
        .add(gate(admit, 0, c).mul(candidate.tanh()));
      h = gate(emit, 2, c).mul(c.tanh());
    }
    return h;
  }
}

export const gcrn = defineModel({
  description: 'A GRU or LSTM whose gates are Chebyshev graph convolutions (Seo et al., 2018)',
  params: z.object({
    hidden: widthParam(32, "Width of each node's state"),
    cell: z.enum(['gru', 'lstm']).default('gru').describe('The recurrent cell'),
    chebyshev_terms: layerCount(2, 'K, the terms of each convolution, which reaches K - 1 hops'),
    window: windowLength(4),
  }),
  training: SNAPSHOT_TRAINING,
  build: ({ hidden, cell, chebyshev_terms: terms }, { inputs }: { inputs: number }): SnapshotEncoder =>
    new (cell === 'gru' ? ChebyshevGru : ChebyshevLstm)(inputs, hidden, terms),
});
