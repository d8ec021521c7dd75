/** Statistics of rows that are spread over the workers. Each is collective, and a worker may have no rows. */
import type { ProcessGroup } from '#graph';
import { call, inGroups, scope, stack, type Tensor, zeros } from '#tensor';

const PIECE_VALUES = 1 << 20;

/** What `moments` gives for all workers' rows. This worker's are `rowsOf(items)`, which is read in pieces. */
export function jointMoments(
  group: ProcessGroup,
  items: Tensor,
  width = items.size(1),
  rowsOf = (piece: Tensor): Tensor => piece,
): { mean: Tensor; deviation: Tensor } {
  const count = group.collect(items.size(0)).reduce((sum, part) => sum + part);
  const meanOf = (term: (exact: Tensor) => Tensor): Tensor => {
    const total = zeros([width], { dtype: 'float64' });
    for (const piece of inGroups(items, Math.ceil(PIECE_VALUES / Math.max(width, 1))))
      scope(() => void total.add_(term(rowsOf(piece).cast('float64')).sum(0)));
    return group.sum_(total).div(count);
  };
  return scope(() => {
    const mean = meanOf((exact) => exact);
    const spread = meanOf((exact) => exact.sub(mean).pow(2)).sqrt();
    return { mean, deviation: spread.maskedFill(spread.cast('float32').eq(0), 1) };
  });
}

/** A few rows whose columns have the same least and greatest values as all workers' rows. */
export function jointExtremes(group: ProcessGroup, rows: Tensor): Tensor {
  return scope(() =>
    group.allGather(rows.size(0) === 0 ? rows : stack([rows.amax(0), call('aten::amin', rows, [0])])),
  );
}
