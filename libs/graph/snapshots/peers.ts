import { arange, cat, scope, type Tensor, tensor } from '#tensor';
import { rowsAt } from '../temporal/distinct.ts';
import { distinctPositions, type NodeRows, pairKeys } from './node-set.ts';

/** What snapshots need of a process group. */
export interface RowExchange {
  readonly rank: number;
  readonly size: number;
  /** Gradients travel back the way that the rows came. */
  allToAll(rows: Tensor, sendCounts: number[], receiveCounts: number[]): Tensor;
}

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

/** `owners` has each node's rank. */
export function peersOf(group: RowExchange, owners: Tensor): Peers {
  const { rank, size } = group;
  const toEach = (count: number): number[] => Array<number>(size).fill(count);
  const countsFor = (sendCounts: number[]): number[] =>
    scope(() => group.allToAll(tensor(Int32Array.from(sendCounts)), toEach(1), toEach(1)).toArray());
  return {
    size,
    ownAmong: (nodes) => scope(() => rowsAt(owners, nodes).eq(rank).positions()),
    gather(rows) {
      const sendCounts = toEach(rows.size(0));
      return group.allToAll(cat(sendCounts.map(() => rows)), sendCounts, countsFor(sendCounts));
    },
    route(wanted) {
      const { asked, places, fromEach, toOthers } = scope(() => {
        const ranks = rowsAt(owners, wanted);
        const keys = pairKeys(ranks, wanted);
        const picks = distinctPositions(keys);
        const asking = rowsAt(ranks, picks).searchsorted(arange(size + 1, ranks)).diff().toArray();
        const answering = countsFor(asking);
        return {
          asked: group.allToAll(rowsAt(wanted, picks), asking, answering),
          places: rowsAt(keys, picks).searchsorted(keys).cast('int32'),
          fromEach: asking,
          toOthers: answering,
        };
      });
      return { asked, exchange: (rows) => rowsAt(group.allToAll(rows, toOthers, fromEach), places) };
    },
  };
}

/** The sum of all workers' `values`. */
export function sumOver(peers: Peers, values: Tensor): Tensor {
  return scope(() => peers.gather(values.unsqueeze(0)).sum(0));
}

/** The rows of any nodes, from whichever worker's `table` has them. */
export function fetchRows(peers: Peers, table: NodeRows, nodes: Tensor): Tensor {
  const { asked, exchange } = peers.route(nodes);
  return exchange(table.at(asked));
}
