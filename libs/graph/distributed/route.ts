import { arange, call, cat, scope, SparseMatrix, type Tensor, tensor, zeros, zerosLike } from '#tensor';
import type { ProcessGroup } from './process-group.ts';

/** Rows at int32 positions held on the CPU, with a gradient. */
export const pick = (rows: Tensor, positions: Tensor): Tensor =>
  scope(() => rows.indexSelect(0, positions.to(rows.device)));

/** The int32 positions of a vector's non-zero values. */
export const where = (mask: Tensor): Tensor => scope(() => mask.positions().cast('int32'));

/** Where each position lies in `order`, which holds each once. */
export const inverse = (order: Tensor): Tensor =>
  scope(() => zerosLike(order).putRows_(order, arange(order.numel)));

/** Offsets from the lengths of rows. */
export const offsetsOf = (lengths: Tensor): Tensor =>
  scope(() => cat([zeros([1], lengths), lengths.cumsum(0).cast('int32')]));

function pickSparse(
  { offsets, columns, values, width }: SparseMatrix,
  positions: Tensor,
  device = 'cpu',
): SparseMatrix {
  const parts = call<[Tensor, Tensor, Tensor]>(
    'runyard::gather_sparse_rows',
    offsets,
    columns,
    values,
    positions,
    device,
  );
  return new SparseMatrix(...parts, width);
}

/** A way for each of some items to one worker, and for an answer back. Making one and using it are collective. */
export class Route {
  private readonly order: Tensor;
  private readonly places: Tensor;
  private readonly sent: readonly number[];
  private readonly received: readonly number[];

  /** `ranks` has each item's destination. */
  constructor(
    private readonly group: ProcessGroup,
    ranks: Tensor,
  ) {
    const byRank = group.perRank((rank) => scope(() => where(ranks.eq(rank))));
    this.order = cat(byRank);
    this.places = inverse(this.order);
    this.sent = byRank.map((positions) => positions.numel);
    this.received = group.swap(this.sent);
  }

  /** Takes a row per item, and gives the rows that came here, by their sender's rank. */
  send(rows: Tensor): Tensor {
    return scope(() => this.group.exchange(pick(rows, this.order), this.sent, this.received));
  }

  /** Takes a row for each that came here, and gives the answer to each of this worker's items. */
  reply(rows: Tensor): Tensor {
    return scope(() => pick(this.group.exchange(rows, this.received, this.sent), this.places));
  }

  /** The same for rows of differing lengths, on the CPU. */
  replySparse(rows: SparseMatrix): SparseMatrix {
    return scope(() => {
      const offsets = offsetsOf(this.group.exchange(rows.offsets.diff(), this.received, this.sent));
      const [send, receive] = [entryCounts(rows.offsets, this.received), entryCounts(offsets, this.sent)];
      const [columns, values] = [rows.columns, rows.values].map((entries) =>
        this.group.exchange(entries, send, receive),
      );
      return pickSparse(new SparseMatrix(offsets, columns!, values!, rows.width), this.places);
    });
  }
}

/** How many entries each run of rows has. */
function entryCounts(offsets: Tensor, rowCounts: readonly number[]): number[] {
  return pick(offsets, offsetsOf(tensor(Int32Array.from(rowCounts))))
    .diff()
    .toArray();
}
