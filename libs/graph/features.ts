import { call, type Matrix, SparseMatrix, type Tensor } from '#tensor';

/** One row of features per node or example, kept in host memory. A batch's rows travel to its device. */
export class FeatureTable {
  /** Dense rows are float32 or uint8, and are multiplied by `scale` as they are gathered. */
  constructor(
    private readonly rows: Matrix,
    private readonly scale = 1,
  ) {}

  /** The float32 rows with the given int32 ids, sparse if the table is. */
  gather(ids: Tensor, device = 'cpu'): Matrix {
    const { rows, scale } = this;
    if (!(rows instanceof SparseMatrix)) return call('runyard::gather_rows', rows, ids, scale, device);
    const parts = [rows.offsets, rows.columns, rows.values];
    const [offsets, columns, values] = call<[Tensor, Tensor, Tensor]>(
      'runyard::gather_sparse_rows',
      ...parts,
      ids,
      device,
    );
    return new SparseMatrix(offsets, columns, scale === 1 ? values : values.mul(scale), rows.width);
  }
}

/** A pipeline stage that adds the features of a batch's nodes. */
export function withFeatures(
  table: FeatureTable,
  device = 'cpu',
): (batch: { nodes: Tensor }) => { features: Matrix } {
  return ({ nodes }) => ({ features: table.gather(nodes, device) });
}
