import { z } from 'zod';
import type { Features } from '#data';
import { Module, moments, ones, scope, type Tensor, tensor, zeros } from '#tensor';
import { ConfigError } from '../errors.ts';
import { toDense, toMatrix } from '../features.ts';

/** Which of a dataset's feature columns a model reads. It is part of a stored architecture. */
export const ColumnChoice = z.object({ width: z.int().min(0), kept: z.array(z.int().min(0)) });
export type ColumnChoice = z.infer<typeof ColumnChoice>;

export function denseRows(features: Features | undefined, rowCount: number): Tensor {
  return features ? scope(() => toDense(toMatrix(features, rowCount))) : zeros([rowCount, 0]);
}

/** Leaves out the columns that are the same in all of `rows`, such as zero padding, since they tell nothing. */
export function chooseColumns(rows: Tensor): ColumnChoice {
  const kept = scope(() => rows.eq(rows.select(0, 0)).eq(0).sum(0).positions().toArray());
  return { width: rows.size(1), kept };
}

/** Takes the kept columns, and standardizes them once calibrated. Its statistics are stored with the weights. */
export class ColumnScaler extends Module {
  private readonly mean: Tensor;
  private readonly deviation: Tensor;

  constructor(
    private readonly choice: ColumnChoice,
    private readonly what: 'node' | 'event',
  ) {
    super();
    this.mean = zeros([choice.kept.length]);
    this.deviation = ones([choice.kept.length]);
  }

  calibrate(rows: Tensor): void {
    scope(() => {
      const { mean, deviation } = moments(this.keptOf(rows), 0);
      this.mean.copy_(mean);
      this.deviation.copy_(deviation);
    });
  }

  forward(rows: Tensor): Tensor {
    return scope(() => this.keptOf(rows).sub(this.mean).div(this.deviation));
  }

  private keptOf(rows: Tensor): Tensor {
    const { width, kept } = this.choice;
    if (kept.length > 0 && rows.size(1) !== width) {
      throw new ConfigError(
        `The model takes ${width} ${this.what} features, but the dataset has ${rows.size(1)}. ` +
          'Use a dataset with the same feature columns as the one that it was trained on.',
      );
    }
    return rows.indexSelect(1, tensor(Int32Array.from(kept)));
  }
}
