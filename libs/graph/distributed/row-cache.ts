import { cat, full, scope, type Tensor, zeros } from '#tensor';
import { distinct } from '../temporal/distinct.ts';
import type { Ownership } from './ownership.ts';
import { inverse, pick, where } from './route.ts';

/** Gives each table's rows at some positions among this worker's own. */
type Serve = (ownRows: Tensor) => Tensor[];

/**
 * Reads dense rows from their owners, and keeps other workers' rows for the next time. Row i can lie only in slot
 * i mod capacity, so a whole batch is looked up at once, and of consecutive events the latest stay.
 */
export class RowCache {
  /** The row in each slot, or -1. */
  private readonly tags: Tensor;
  private readonly slots: Tensor[];

  /** `share` sets the capacity, from the number of own rows. `like` has the tables' types, widths and device. */
  constructor(
    private readonly ownership: Ownership,
    share: number,
    like: readonly Tensor[],
  ) {
    const ownCount = ownership.nodes.numel;
    const capacity = Math.min(Math.ceil(share * ownCount), ownership.owners.numel - ownCount);
    this.tags = full([capacity], -1, { dtype: 'int32' });
    this.slots = like.map((table) => zeros([capacity, ...table.shape.slice(1)], table));
  }

  /** Collective. Each table's row for each of `ids`, which are in a vector. */
  read(ids: Tensor, serve: Serve): Tensor[] {
    return scope(() => {
      const { picks, rows } = distinct(ids);
      const wanted = pick(ids, picks);
      const isHeld = this.holds(wanted);
      const [hits, misses] = [where(isHeld), where(isHeld.eq(0))];
      const missing = pick(wanted, misses);
      const request = this.ownership.request(missing);
      const fetched = serve(request.asked).map((answer) => request.reply(answer));
      const [held, order] = [this.slotsOf(pick(wanted, hits)), pick(inverse(cat([hits, misses])), rows)];
      const found = fetched.map((answer, table) =>
        pick(cat([pick(this.slots[table]!, held), answer]), order),
      );
      this.keep(missing, fetched);
      return found;
    });
  }

  /** Drops the copies of rows that have changed, or of all. */
  forget(ids?: Tensor): void {
    scope(() => {
      if (!ids) return void this.tags.fill_(-1);
      const stale = this.slotsOf(pick(ids, where(this.holds(ids))));
      this.tags.putRows_(stale, full(stale.shape, -1, stale));
    });
  }

  private slotsOf(ids: Tensor): Tensor {
    return ids.remainder(Math.max(this.tags.numel, 1));
  }

  private holds(ids: Tensor): Tensor {
    return this.tags.numel === 0 ? ids.lt(0) : pick(this.tags, this.slotsOf(ids)).eq(ids);
  }

  private keep(ids: Tensor, tables: readonly Tensor[]): void {
    if (this.tags.numel === 0) return;
    const remote = where(this.ownership.ownerOf(ids).eq(this.ownership.group.rank).eq(0));
    const kept = pick(remote, distinct(this.slotsOf(pick(ids, remote))).picks);
    const slots = this.slotsOf(pick(ids, kept));
    this.tags.putRows_(slots, pick(ids, kept));
    tables.forEach((rows, table) => this.slots[table]!.putRows_(slots.to(rows.device), pick(rows, kept)));
  }
}
