import { cat, full, ones, scope, type Tensor, where, zeros } from '#tensor';
import { rowsAt } from '../temporal/distinct.ts';

/** Above every node's number, so that it sorts last. */
const OTHER_NODES = 2 ** 31 - 1;

/** For each distinct value of a vector, in ascending order, a position that has it. */
export function distinctPositions(values: Tensor): Tensor {
  return scope(() => {
    const [sorted, positions] = values.sort();
    if (values.numel === 0) return positions;
    return rowsAt(positions, cat([ones([1], sorted), sorted.diff()]).positions());
  });
}

/** One int64 for each pair of nodes, which sorts by `first` and then by `second`. */
export function pairKeys(first: Tensor, second: Tensor): Tensor {
  return first
    .cast('int64')
    .mul(OTHER_NODES + 1)
    .add(second);
}

/**
 * Numbers some nodes as rows, and gives all other nodes one last row between them. Nodes without features or
 * edges are all alike to a model, so a snapshot costs what its own nodes cost, however many the dataset has.
 */
export class NodeSet {
  /** Each row's node, ascending, as int32 on the CPU. */
  readonly ids: Tensor;

  /** All nodes of the int32 `lists`, which may repeat. */
  constructor(...lists: Tensor[]) {
    this.ids = scope(() => {
      const all = cat([...lists, full([1], OTHER_NODES, { dtype: 'int32' })]);
      return rowsAt(all, distinctPositions(all));
    });
  }

  get rowCount(): number {
    return this.ids.numel;
  }

  /** `ids` without the last row. */
  members(): Tensor {
    return this.ids.narrow(0, 0, this.rowCount - 1);
  }

  /** Each node's row, as int32. */
  rowsOf(nodes: Tensor): Tensor {
    return scope(() => {
      const rows = this.ids.searchsorted(nodes).cast('int32');
      return where(rowsAt(this.ids, rows).eq(nodes), rows, full([], this.rowCount - 1, rows));
    });
  }
}

/** A row of numbers for each node of a set, the last of which is for all others. */
export class NodeRows {
  constructor(
    readonly nodes: NodeSet,
    readonly rows: Tensor,
  ) {}

  /** From a row for each member. Other nodes get zeros. */
  static ofMembers(nodes: NodeSet, rows: Tensor): NodeRows {
    return new NodeRows(
      nodes,
      scope(() => cat([rows, zeros([1, rows.size(1)], rows)])),
    );
  }

  at(ids: Tensor): Tensor {
    return ids === this.nodes.ids ? this.rows : rowsAt(this.rows, this.nodes.rowsOf(ids));
  }
}
