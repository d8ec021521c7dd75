import { arange, ones, zeros } from './create.ts';
import { aggregate, type Edges } from './functional.ts';
import { call, type Tensor } from './tensor.ts';

/** A mostly zero matrix in compressed rows. Bag-of-words inputs stay so until the first layer has used them. */
export class SparseMatrix {
  constructor(
    readonly offsets: Tensor,
    readonly columns: Tensor,
    readonly values: Tensor,
    readonly width: number,
  ) {}

  static identity(size: number): SparseMatrix {
    return new SparseMatrix(arange(size + 1), arange(size), ones([size]), size);
  }

  get rowCount(): number {
    return this.offsets.size(0) - 1;
  }

  withValues(values: Tensor): SparseMatrix {
    return new SparseMatrix(this.offsets, this.columns, values, this.width);
  }

  firstRows(count: number): SparseMatrix {
    const entries = this.offsets.select(0, count).item();
    return new SparseMatrix(
      this.offsets.narrow(0, 0, count + 1),
      this.columns.narrow(0, 0, entries),
      this.values.narrow(0, 0, entries),
      this.width,
    );
  }

  /** The row of each stored value, as int64. */
  entryRows(): Tensor {
    return call('runyard::edge_targets', this.offsets, this.columns);
  }

  /** This matrix times a dense [width, n] one: each row sums the dense rows that its columns name. */
  matmul(dense: Tensor): Tensor {
    if (dense.size(0) !== this.width) {
      throw new RangeError(
        `A sparse matrix ${this.width} wide cannot multiply one of shape [${dense.shape}].`,
      );
    }
    const edges: Edges = { offsets: this.offsets, sources: this.columns };
    return aggregate(dense, edges, { weights: this.values });
  }

  toDense(): Tensor {
    const places = this.entryRows().mul(this.width).add(this.columns);
    const flat = zeros([this.rowCount * this.width], this.values);
    return call('aten::index_add', flat, 0, places, this.values).reshape(this.rowCount, this.width);
  }
}

/** Rows of numbers, dense or sparse: what a first layer takes. */
export type Matrix = Tensor | SparseMatrix;

export function firstRows(matrix: Matrix, count: number): Matrix {
  if (matrix instanceof SparseMatrix) return matrix.firstRows(count);
  return matrix.size(0) === count ? matrix : matrix.narrow(0, 0, count);
}
