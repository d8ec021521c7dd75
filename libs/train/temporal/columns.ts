import { z } from 'zod';
import type { Features } from '#data';
import { call, inChunks, Module, moments, ones, scope, type Tensor, tensor, zeros } from '#tensor';
import { ConfigError } from '../errors.ts';
import { toDense, toMatrix } from '../features.ts';

/** Which of a dataset's feature columns a model reads. It is part of a stored architecture. */
export const ColumnChoice = z.object({ width: z.int().min(0), kept: z.array(z.int().min(0)) });
export type ColumnChoice = z.infer<typeof ColumnChoice>;

const MAX_DENSE_VALUES = 500_000_000;

export function denseRows(features: Features | undefined, rowCount: number): Tensor {
  if (features && rowCount * features.width > MAX_DENSE_VALUES) {
    throw new ConfigError(
      `Event models keep features dense, and ${rowCount} rows of ${features.width} are past the limit of ${MAX_DENSE_VALUES} values. ` +
        'Add the dataset again with fewer feature columns.',
    );
  }
  return features ? scope(() => toDense(toMatrix(features, rowCount))) : zeros([rowCount, 0]);
}

/** Leaves out the columns that are the same in all of `rows`, such as zero padding, since they tell nothing. */
export function chooseColumns(rows: Tensor): ColumnChoice {
  const kept = scope(() =>
    rows
      .amax(0)
      .gt(call('aten::amin', rows, [0]))
      .positions()
      .toArray(),
  );
  return { width: rows.size(1), kept };
}

/** Takes the kept columns, and standardizes them once calibrated. Its statistics are stored with the weights. */
export class ColumnScaler extends Module {
  private readonly mean: Tensor;
  private readonly deviation: Tensor;

  constructor(private readonly choice: ColumnChoice) {
    super();
    this.mean = zeros([choice.kept.length]);
    this.deviation = ones([choice.kept.length]);
  }

  calibrate(rows: Tensor, measure = moments): void {
    scope(() => {
      const { mean, deviation } = measure(rows);
      this.mean.copy_(this.keptOf(mean.unsqueeze(0)).flatten());
      this.deviation.copy_(this.keptOf(deviation.unsqueeze(0)).flatten());
    });
  }

  forward(rows: Tensor): Tensor {
    return scope(() => {
      const kept = this.keptOf(rows);
      for (const chunk of inChunks(kept))
        scope(() => void chunk.copy_(chunk.sub(this.mean).div(this.deviation)));
      return kept;
    });
  }

  private keptOf(rows: Tensor): Tensor {
    return rows.indexSelect(1, tensor(Int32Array.from(this.choice.kept)));
  }
}
