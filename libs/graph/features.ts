import { call, type Matrix, SparseMatrix, type Tensor } from '#tensor';
import { HotRows } from './hot-rows.ts';

export { mapMatrix, scratchMatrix } from './mapped.ts';

export interface FeatureTableOptions {
  /** Whether the rows lie in a file, so that those who read many should do so in pieces. */
  isMapped?: boolean;
  /** Applied to each batch of dense rows, on its device. It may work in place. */
  prepare?: (rows: Tensor) => Tensor;
}

/** One row of features per node or example, in host memory or a mapped file. A batch's rows travel to its device. */
export class FeatureTable {
  readonly isMapped: boolean;
  cache: HotRows | undefined;
  private readonly prepare: FeatureTableOptions['prepare'];

  /** Dense rows are float32 or uint8, and are multiplied by `scale` as they are gathered. */
  constructor(
    private readonly rows: Matrix,
    private readonly scale = 1,
    { isMapped = false, prepare }: FeatureTableOptions = {},
  ) {
    this.isMapped = isMapped;
    this.prepare = prepare;
  }

  get width(): number {
    return this.rows instanceof SparseMatrix ? this.rows.width : this.rows.size(1);
  }

  /** Keeps on `device` up to `share` of the rows, those with the greatest `heat`. Sparse rows are never cached. */
  cacheHottest(heat: Tensor, share: number, device = 'cpu'): void {
    const { rows, scale, width } = this;
    if (!(share >= 0 && share <= 1)) throw new RangeError(`share is ${share}. Give a number from 0 to 1.`);
    if (rows instanceof SparseMatrix) return;
    if (heat.size(0) !== rows.size(0))
      throw new RangeError(
        `heat has ${heat.size(0)} entries for ${rows.size(0)} rows. Give one for each row.`,
      );
    const size = Math.floor(share * rows.size(0));
    const fetch = (ids: Tensor): Tensor => call('runyard::gather_rows', rows, ids, scale, device);
    this.cache = size > 0 ? new HotRows(fetch, { heat, size, width }, device) : undefined;
  }

  /** The float32 rows with the given int32 ids, sparse if the table is. */
  gather(ids: Tensor, device = 'cpu'): Matrix {
    const { rows, scale, cache, prepare } = this;
    if (!(rows instanceof SparseMatrix)) {
      const gathered =
        cache?.device === device ? cache.gather(ids) : call('runyard::gather_rows', rows, ids, scale, device);
      return prepare ? prepare(gathered) : gathered;
    }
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
