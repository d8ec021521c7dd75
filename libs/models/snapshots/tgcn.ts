import { z } from 'zod';
import type { SnapshotWindow } from '#graph';
import { cat, initializers, Linear, Module, noGrad, type Tensor, zeros } from '#tensor';
import { defineModel, width as widthParam } from '../model.ts';
import { SNAPSHOT_TRAINING, type SnapshotEncoder, windowLength } from './snapshot-model.ts';

/** R, U = sigmoid(A [X, H] W + b) and H' = U * H + (1 - U) * tanh(A [X, R * H] Wc + bc) (Zhao et al., 2020). */
class Tgcn extends Module implements SnapshotEncoder {
  readonly gates: Linear;
  readonly candidate: Linear;

  constructor(
    inputs: number,
    readonly width: number,
  ) {
    super();
    const initializer = initializers.xavier_uniform;
    this.gates = new Linear(inputs + width, 2 * width, { initializer });
    this.candidate = new Linear(inputs + width, width, { initializer });
    noGrad(() => [this.gates.bias?.fill_(1), this.candidate.bias?.fill_(0)]);
  }

  forward({ nodes, steps, last }: SnapshotWindow): Tensor {
    let h = zeros([nodes.rowCount, this.width], last.features);
    for (const step of steps) {
      const x = step.spread(step.graph.smooth(step.features));
      const convolve = (layer: Linear, state: Tensor): Tensor =>
        layer.forward(cat([x, step.smooth(state)], 1));
      const [reset, keep] = convolve(this.gates, h).sigmoid().split([this.width, this.width], 1);
      const candidate = convolve(this.candidate, reset.mul(h)).tanh();
      h = candidate.add(keep.mul(h.sub(candidate)));
    }
    return h;
  }
}

export const tgcn = defineModel({
  description: 'A GRU whose gates are graph convolutions (Zhao et al., 2020)',
  params: z.object({ hidden: widthParam(32, "Width of each node's state"), window: windowLength(4) }),
  training: SNAPSHOT_TRAINING,
  build: ({ hidden }, { inputs }: { inputs: number }): SnapshotEncoder => new Tgcn(inputs, hidden),
});
