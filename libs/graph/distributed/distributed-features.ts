import { arange, cat, full, type Matrix, scope, SparseMatrix, type Tensor, zeros } from '#tensor';
import { FeatureTable } from '../features.ts';
import type { Ownership } from './ownership.ts';
import { inverse, offsetsOf, pick, where } from './route.ts';

function stacked(top: Matrix, bottom: Matrix): Matrix {
  if (!(top instanceof SparseMatrix && bottom instanceof SparseMatrix))
    return cat([top as Tensor, bottom as Tensor]);
  const offsets = offsetsOf(cat([top.offsets.diff(), bottom.offsets.diff()]));
  return new SparseMatrix(
    offsets,
    cat([top.columns, bottom.columns]),
    cat([top.values, bottom.values]),
    top.width,
  );
}

/** A row of features per node, of which each worker holds its own nodes'. Making one and gathering are collective. */
export class DistributedFeatures {
  private readonly sparse: boolean;
  /** Each node's row in `copies`, or -1. */
  private readonly copyRows: Tensor;
  private readonly copies: FeatureTable;

  /** `own` has a row per own node. The rows of the `cached` nodes are fetched once, now. */
  constructor(
    private readonly own: FeatureTable,
    private readonly ownership: Ownership,
    cached: Tensor = zeros([0], { dtype: 'int32' }),
  ) {
    // A part may be dense enough to be kept dense while another is not.
    const isSparse = scope(() => own.gather(ownership.nodes.narrow(0, 0, 0)) instanceof SparseMatrix);
    this.sparse = ownership.group.collect(Number(isSparse)).every(Boolean);
    this.copyRows = scope(() =>
      full(ownership.owners.shape, -1, cached).putRows_(cached, arange(cached.numel)),
    );
    this.copies = new FeatureTable(scope(() => this.fetch(cached)));
  }

  /** As `FeatureTable.gather`. */
  gather(nodes: Tensor, device = 'cpu'): Matrix {
    return scope(() => {
      const rows = pick(this.copyRows, nodes);
      const [hits, misses] = [where(rows.gt(-1)), where(rows.lt(0))];
      const found = stacked(this.copies.gather(pick(rows, hits)), this.fetch(pick(nodes, misses)));
      return new FeatureTable(found).gather(inverse(cat([hits, misses])), device);
    });
  }

  private fetch(nodes: Tensor): Matrix {
    const request = this.ownership.request(nodes);
    const rows = this.own.gather(request.asked);
    if (!(rows instanceof SparseMatrix)) return request.reply(rows);
    return this.sparse ? request.replySparse(rows) : request.reply(rows.toDense());
  }
}
