import { arange, scope, type Tensor } from '#tensor';
import type { NodeRows } from './node-set.ts';

/** How to get some nodes' rows from their owners. Agreed once, it serves any number of times. */
export interface Route {
  /** The own nodes that the workers want, each worker's in turn. */
  asked: Tensor;
  /** Sends a row for each of `asked`, and gives one for each node that this worker wanted. */
  exchange(rows: Tensor): Tensor;
}

/** The workers that share a sequence of snapshots, each owning some nodes. All must make the same calls in the same order. */
export interface Peers {
  readonly size: number;
  /** The positions in `nodes` of this worker's own. */
  ownAmong(nodes: Tensor): Tensor;
  /** All workers' rows, joined in the order of their ranks. */
  gather(rows: Tensor): Tensor;
  route(wanted: Tensor): Route;
}

export const ALONE: Peers = {
  size: 1,
  ownAmong: (nodes) => arange(nodes.numel),
  gather: (rows) => rows,
  route: (wanted) => ({ asked: wanted, exchange: (rows) => rows }),
};

/** The sum of all workers' `values`. */
export function sumOver(peers: Peers, values: Tensor): Tensor {
  return scope(() => peers.gather(values.unsqueeze(0)).sum(0));
}

/** The rows of any nodes, from whichever worker's `table` has them. */
export function fetchRows(peers: Peers, table: NodeRows, nodes: Tensor): Tensor {
  const { asked, exchange } = peers.route(nodes);
  return exchange(table.at(asked));
}
