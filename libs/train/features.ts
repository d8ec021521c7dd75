import { createHash } from 'node:crypto';
import { z } from 'zod';
import { type Features, ImageEntry, imageOf, type Rows } from '#data';
import { FeatureTable, mapMatrix } from '#graph';
import {
  aggregate,
  call,
  type Matrix,
  Module,
  moments,
  ones,
  scope,
  SparseMatrix,
  type Tensor,
  tensor,
  zeros,
} from '#tensor';
import { ConfigError } from './errors.ts';

export const SCALINGS = ['none', 'row_l1', 'row_l2', 'standard'] as const;
type Scaling = (typeof SCALINGS)[number];

/** How a dataset's rows become a network's inputs. It is part of a stored architecture. */
export const InputDescription = z.object({
  width: z.int().min(1),
  scaling: z.enum(SCALINGS),
  /** Present if the data's values were multiplied by it first, as pixels are. */
  scale: z.number().optional(),
  /** Present if the rows are images, as the dataset has them. */
  image: ImageEntry.optional(),
  /** Present if the data had no features, so that each row was told by its position: a hash of the ids in order. */
  one_hot_of: z.string().optional(),
});
export type InputDescription = z.infer<typeof InputDescription>;

const hashOfIds = ({ ids, rowCount }: Rows): string =>
  createHash('sha256')
    .update(JSON.stringify([rowCount, ids]))
    .digest('hex');

function automaticScaling(features: Features): Scaling {
  if (features.layout === 'sparse') return 'row_l1';
  return features.scale === 1 && !features.image ? 'standard' : 'none';
}

export function describeInputs(rows: Rows, scaling: Scaling | 'auto'): InputDescription {
  const { features } = rows;
  if (!features) return { width: rows.rowCount, scaling: 'none', one_hot_of: hashOfIds(rows) };
  const image = imageOf(features);
  return {
    width: features.width,
    ...(image && { image }),
    scaling: scaling === 'auto' ? automaticScaling(features) : scaling,
    ...(features.layout === 'dense' && features.scale !== 1 && { scale: features.scale }),
  };
}

/** Undefined unless the features lie in a file that can be mapped. */
function mapped(features: Features): Tensor | undefined {
  const disk = features.layout === 'dense' ? features.disk : undefined;
  return disk?.file && mapMatrix(disk.file, disk.rowCount, disk.width);
}

export function toMatrix(features: Features, rowCount: number): Matrix {
  const inFile = mapped(features);
  if (inFile) return inFile;
  if (features.layout === 'sparse') {
    return new SparseMatrix(
      tensor(features.offsets),
      tensor(features.columns),
      tensor(features.values),
      features.width,
    );
  }
  const values = tensor(features.values, [rowCount, features.width]).cast('float32');
  return features.scale === 1 ? values : values.mul_(features.scale);
}

export const toDense = (matrix: Matrix): Tensor =>
  matrix instanceof SparseMatrix ? matrix.toDense() : matrix;

// A dense product does about eight multiply-adds in the time that a sparse one does one.
const MAX_SPARSE_SHARE = 1 / 8;

function inFasterLayout(matrix: Matrix): Matrix {
  if (!(matrix instanceof SparseMatrix)) return matrix;
  return matrix.values.numel > matrix.rowCount * matrix.width * MAX_SPARSE_SHARE ? matrix.toDense() : matrix;
}

/** An all-zero row stays so. */
function withUnitRows(matrix: Matrix, power: 1 | 2): Matrix {
  const toDivisors = (sums: Tensor): Tensor => sums.pow(1 / power).maskedFill(sums.eq(0), 1);
  if (!(matrix instanceof SparseMatrix)) return matrix.div(toDivisors(matrix.abs().pow(power).sum(1, true)));
  const entries = { offsets: matrix.offsets, sources: matrix.columns };
  const sums = aggregate(ones([matrix.width, 1]), entries, { weights: matrix.values.abs().pow(power) });
  return matrix.withValues(matrix.values.div(toDivisors(sums.flatten()).indexSelect(0, matrix.entryRows())));
}

const VALUES_PER_PIECE = 1 << 20;

/** As `moments` of the given rows, in one pass that holds few of them at a time. */
function momentsInPieces(table: FeatureTable, rows: Int32Array): ReturnType<typeof moments> {
  const exact = (start: number, count: number): Tensor =>
    toDense(table.gather(tensor(rows.subarray(start, start + count)))).cast('float64');
  // Measured from the first row, a large mean cancels no digits and a constant column gives exactly 0.
  const origin = exact(0, 1).flatten();
  const [sums, squares] = [origin.mul(0), origin.mul(0)];
  const step = Math.ceil(VALUES_PER_PIECE / table.width);
  for (let start = 0; start < rows.length; start += step) {
    scope(() => {
      const offsets = exact(start, step).add_(origin, -1);
      sums.add_(offsets.sum(0));
      squares.add_(offsets.pow(2).sum(0));
    });
  }
  const shift = sums.div(rows.length);
  const deviation = squares.div(rows.length).sub(shift.pow(2)).clamp(0).sqrt();
  return { mean: origin.add(shift), deviation: deviation.maskedFill(deviation.cast('float32').eq(0), 1) };
}

/** Prepares features the same way in training and in prediction. Its statistics are stored with the weights. */
export class InputEncoder extends Module {
  private readonly mean: Tensor | undefined;
  private readonly deviation: Tensor | undefined;

  constructor(private readonly description: InputDescription) {
    super();
    if (description.scaling !== 'standard') return;
    this.mean = zeros([description.width]);
    this.deviation = ones([description.width]);
  }

  /** Learns column statistics, from the training rows only. */
  calibrate({ features, rowCount }: Rows, trainingRows: Int32Array): void {
    const { mean, deviation } = this;
    if (!mean || !deviation || !features) return;
    scope(() => {
      const inFile = mapped(features);
      const table = new FeatureTable(inFile ?? toMatrix(features, rowCount));
      const measured = inFile
        ? momentsInPieces(table, trainingRows)
        : moments(toDense(table.gather(tensor(trainingRows))));
      mean.copy_(measured.mean);
      deviation.copy_(measured.deviation);
    });
  }

  encode(rows: Rows): FeatureTable {
    const { width, scaling, one_hot_of: oneHotOf } = this.description;
    const { features, rowCount } = rows;
    if (oneHotOf !== undefined) {
      if (hashOfIds(rows) === oneHotOf) return new FeatureTable(SparseMatrix.identity(rowCount));
      throw new ConfigError(
        `The model was trained without features, so it knows only its own ${width} nodes, and this dataset's ` +
          `${rowCount} are not the same ones in the same order. Use the dataset that it was trained on.`,
      );
    }
    if (!features) throw new RangeError('The dataset has no features. Add it again with feature columns.');
    const inFile = mapped(features);
    if (inFile)
      return new FeatureTable(inFile, 1, { isMapped: true, prepare: (batch) => this.scaleBatch(batch) });
    // Bytes stay bytes until a batch gathers them.
    if (scaling === 'none' && features.layout === 'dense') {
      return new FeatureTable(tensor(features.values, [rowCount, width]), features.scale);
    }
    return new FeatureTable(scope(() => inFasterLayout(this.scale(toMatrix(features, rowCount)))));
  }

  /** Works in place where it can, since a batch of wide rows is the largest thing in memory. */
  private scaleBatch(rows: Tensor): Tensor {
    const { mean, deviation } = this;
    if (!mean || !deviation) return scope(() => toDense(this.scale(rows)));
    scope(
      () => void call('aten::div_.Tensor', rows.add_(mean.to(rows.device), -1), deviation.to(rows.device)),
    );
    return rows;
  }

  private scale(matrix: Matrix): Matrix {
    if (this.mean && this.deviation) return toDense(matrix).sub(this.mean).div(this.deviation);
    const { scaling } = this.description;
    return scaling === 'none' ? matrix : withUnitRows(matrix, scaling === 'row_l1' ? 1 : 2);
  }
}
