import { arange, full, scope, type Tensor, zeros } from '#tensor';

/** Rows pass through pinned memory on their way to a GPU, so the cache is filled in pieces. */
const VALUES_PER_PIECE = 1 << 22;

type Fetch = (ids: Tensor) => Tensor;

/** A copy on a device of the rows that batches need most. It never changes, so it needs no eviction. */
export class HotRows {
  /** Rows that were asked for, and those of them that were here. */
  requests = 0;
  hits = 0;
  private readonly rows: Tensor;
  /** On the CPU: each row's position in `rows`, or -1. */
  private readonly slots: Tensor;

  /** Keeps the `size` rows with the greatest `heat`. `fetch` brings rows of `width` floats to `device`. */
  constructor(
    private readonly fetch: Fetch,
    { heat, size, width }: { heat: Tensor; size: number; width: number },
    readonly device: string,
  ) {
    this.rows = zeros([size, width], { device });
    this.slots = full([heat.size(0)], -1, { dtype: 'int32' });
    scope(() => {
      const [, coldestFirst] = heat.sort();
      // In the file's order, which a disk reads fastest.
      const [hottest] = coldestFirst.narrow(0, heat.size(0) - size, size).sort();
      this.slots.putRows_(hottest, arange(size));
      const ids = hottest.cast('int32');
      const step = Math.ceil(VALUES_PER_PIECE / width);
      for (let start = 0; start < size; start += step) {
        const count = Math.min(step, size - start);
        scope(() => void this.rows.narrow(0, start, count).copy_(fetch(ids.narrow(0, start, count))));
      }
    });
  }

  get size(): number {
    return this.rows.size(0);
  }

  gather(ids: Tensor): Tensor {
    const { device } = this;
    return scope(() => {
      const slots = this.slots.indexSelect(0, ids);
      const [found, missed] = [slots.gt(-1).positions(), slots.lt(0).positions()];
      this.requests += ids.size(0);
      this.hits += found.size(0);
      // A miss takes the first row for now, which spares zeroing the result and copying the hits twice.
      const rows = this.rows.indexSelect(0, slots.clamp(0).to(device));
      return rows.putRows_(missed.to(device), this.fetch(ids.indexSelect(0, missed)));
    });
  }
}
