/** A regression tree (Breiman et al., 1984) over columns whose values are small whole numbers. */

export interface Column {
  /** For each row, a number below `levels`. */
  codes: Int32Array;
  levels: number;
  /** Otherwise the levels are categories. */
  isOrdered: boolean;
}

interface Split {
  column: number;
  /** By level. */
  goesLeft: Uint8Array;
}

export type Tree = number | (Split & { left: Tree; right: Tree });

export function growTree(
  columns: readonly Column[],
  targets: readonly number[],
  rows: readonly number[],
  minLeaf: number,
): Tree {
  const total = rows.reduce((sum, row) => sum + targets[row]!, 0);
  const split = rows.length >= 2 * minLeaf && bestSplit(columns, targets, rows, total, minLeaf);
  if (!split) return total / rows.length;
  const { codes } = columns[split.column]!;
  const side = (wanted: number): Tree =>
    growTree(
      columns,
      targets,
      rows.filter((row) => split.goesLeft[codes[row]!] === wanted),
      minLeaf,
    );
  return { column: split.column, goesLeft: split.goesLeft, left: side(1), right: side(0) };
}

/** For `row`, but with the value that the row `donor` has in the column `swapped`. */
export function predict(
  tree: Tree,
  columns: readonly Column[],
  row: number,
  swapped = -1,
  donor = row,
): number {
  let node = tree;
  while (typeof node !== 'number') {
    const code = columns[node.column]!.codes[node.column === swapped ? donor : row]!;
    node = node.goesLeft[code] ? node.left : node.right;
  }
  return node;
}

function bestSplit(
  columns: readonly Column[],
  targets: readonly number[],
  rows: readonly number[],
  total: number,
  minLeaf: number,
): Split | undefined {
  const mean = total / rows.length;
  let best: { column: number; order: number[]; cut: number } | undefined;
  let bestGain = 1e-12;
  for (const [column, { codes, levels, isOrdered }] of columns.entries()) {
    const sums = new Float64Array(levels);
    const counts = new Int32Array(levels);
    for (const row of rows) {
      sums[codes[row]!]! += targets[row]! - mean;
      counts[codes[row]!]!++;
    }
    const order: number[] = [];
    for (let level = 0; level < levels; level++) if (counts[level]) order.push(level);
    // The best split of categories is a cut through them in the order of their means.
    if (!isOrdered) order.sort((a, b) => sums[a]! / counts[a]! - sums[b]! / counts[b]!);
    let [sum, count] = [0, 0];
    for (let cut = 1; cut < order.length; cut++) {
      sum += sums[order[cut - 1]!]!;
      count += counts[order[cut - 1]!]!;
      const rest = rows.length - count;
      const gain = (sum * sum * rows.length) / (count * rest);
      if (gain <= bestGain || Math.min(count, rest) < minLeaf) continue;
      bestGain = gain;
      best = { column, order, cut };
    }
  }
  if (!best) return undefined;
  const { column, order, cut } = best;
  const goesLeft = new Uint8Array(columns[column]!.levels);
  if (columns[column]!.isOrdered) goesLeft.fill(1, 0, Math.ceil((order[cut - 1]! + order[cut]!) / 2));
  for (const level of order.slice(0, cut)) goesLeft[level] = 1;
  return { column, goesLeft };
}
