import { z } from 'zod';
import { call, Module, type Tensor, zeros } from '#tensor';
import { defineModel, width } from './model.ts';

/** A gradient for some distinct rows of a table, as `Optimizer.stepRows` takes it. */
type RowGradient = [table: Tensor, rows: Tensor, grad: Tensor];

/** Skip-gram with negative sampling (Mikolov et al., 2013). */
export class SkipGram extends Module {
  /** U, which is the result. */
  readonly centers: Tensor;
  /** V */
  readonly contexts: Tensor;

  constructor(count: number, size: number) {
    super();
    this.centers = zeros([count, size])
      .uniform_(-1 / size, 1 / size)
      .requiresGrad_();
    this.contexts = zeros([count, size]).requiresGrad_();
  }

  /**
   * The mean of -log sigmoid(U_c . V_o) - sum over n of log sigmoid(-U_c . V_n), over each place c of `walks`
   * [B, L] and each o within `window` of it. `negatives` [B, L, K] has each place's n. `reach` [B, L, 2]
   * narrows each place's window before and after it. All are int32. Each n counts `negativeWeight` times.
   */
  forward(
    walks: Tensor,
    negatives: Tensor,
    window: number,
    { reach, negativeWeight }: { reach?: Tensor; negativeWeight?: number } = {},
  ): { loss: Tensor; gradients: RowGradient[] } {
    const { centers, contexts } = this;
    const [loss, centerRows, centerGrad, contextRows, contextGrad] = call<
      [Tensor, Tensor, Tensor, Tensor, Tensor]
    >(
      'runyard::skip_gram',
      centers,
      contexts,
      walks.to(centers.device),
      negatives.to(centers.device),
      window,
      reach?.to(centers.device),
      negativeWeight,
    );
    return {
      loss,
      gradients: [
        [centers, centerRows, centerGrad],
        [contexts, contextRows, contextGrad],
      ],
    };
  }
}

export const skipgram = defineModel({
  description: 'A vector for each word, from which the words around it can be told from random ones',
  params: z.object({ width: width(100, "Width of a word's vector") }),
  // A row is updated only now and then, so its momentum would point where it once had to go.
  training: {
    epochs: 5,
    patience: 5,
    lr: 0.025,
    momentum: 0,
    beta2: 0.9,
    weight_decay: 1e-6,
    batch_size: 16_384,
    schedule: 'linear',
    schedule_per: 'step',
  },
  build: (params, { wordCount }: { wordCount: number }) => new SkipGram(wordCount, params.width),
});
