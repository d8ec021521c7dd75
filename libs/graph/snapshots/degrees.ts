import { call, cat, ones, scope, type Tensor, zeros } from '#tensor';
import { rowsAt } from '../temporal/distinct.ts';
import { NodeRows, NodeSet } from './node-set.ts';
import { Peers } from './peers.ts';
import type { SnapshotEdges } from './snapshot-graph.ts';

/** How many of the edges each own node sent and received, as two columns. Nodes with none are left out. */
export function countDegrees(snapshots: readonly SnapshotEdges[], peers = new Peers()): NodeRows {
  return scope(() => {
    const ends = (['sources', 'targets'] as const).map((end): Tensor => {
      const all = cat(snapshots.map((edges) => edges[end]));
      return rowsAt(all, peers.ownAmong(all));
    });
    const nodes = new NodeSet(...ends);
    const counts = ends.map((each): Tensor =>
      call('aten::index_add', zeros([nodes.rowCount, 1]), 0, nodes.rowsOf(each), ones([each.numel, 1])),
    );
    return new NodeRows(nodes, cat(counts, 1));
  });
}
