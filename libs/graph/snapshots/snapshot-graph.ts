import { aggregate, arange, call, cat, type Edges, ones, scope, type Tensor, zeros } from '#tensor';
import { rowsAt } from '../temporal/distinct.ts';
import { distinctPositions, NodeSet, pairKeys } from './node-set.ts';
import { Peers, type Wanted } from './peers.ts';

/** On the CPU: int32 node numbers, and float32 weights that are 1 unless given. */
export interface SnapshotEdges {
  sources: Tensor;
  targets: Tensor;
  weights?: Tensor;
}

const sumInto = (count: number, places: Tensor, amounts: Tensor): Tensor =>
  call('aten::index_add', zeros([count], amounts), 0, places, amounts);

/** The entries of max(W, transpose(W)) + I in the rows of `nodes`, in order. W sums repeated edges and has no diagonal. */
function adjacency(edges: SnapshotEdges, nodes: NodeSet, peers: Peers): Required<SnapshotEdges> {
  const { weights = ones(edges.sources.shape) } = edges;
  const received = (from: Tensor, to: Tensor): Required<SnapshotEdges> => {
    const own = peers.ownAmong(to);
    const kept = rowsAt(own, rowsAt(from.sub(to), own).positions());
    return { sources: rowsAt(from, kept), targets: rowsAt(to, kept), weights: rowsAt(weights, kept) };
  };
  const parts = [
    received(edges.sources, edges.targets),
    received(edges.targets, edges.sources),
    { sources: nodes.ids, targets: nodes.ids, weights: ones([nodes.rowCount]) },
  ];
  const [sources, targets] = [cat(parts.map((part) => part.sources)), cat(parts.map((part) => part.targets))];
  const keys = pairKeys(targets, sources);
  const picks = distinctPositions(keys);
  const entries = rowsAt(keys, picks);
  const sums = parts.map((part) =>
    sumInto(picks.numel, entries.searchsorted(pairKeys(part.targets, part.sources)), part.weights),
  );
  return {
    sources: rowsAt(sources, picks),
    targets: rowsAt(targets, picks),
    weights: sums.reduce((largest, sum) => call('aten::maximum', largest, sum)),
  };
}

function requireAmong(nodes: NodeSet, ends: Tensor): void {
  const strays = rowsAt(ends, rowsAt(nodes.ids, nodes.rowsOf(ends)).sub(ends).positions());
  if (strays.numel === 0) return;
  throw new RangeError(
    `An edge ends at node ${strays.amax().item()}, which is not among the snapshot's nodes. Add it to them.`,
  );
}

/**
 * One snapshot's edges, made symmetric and with one self-loop per node. It takes and gives a row for each of
 * `nodes`. Among several workers those are its own, and it gets their other neighbours' rows from the owners.
 */
export class SnapshotGraph implements Edges {
  readonly offsets: Tensor;
  /** Rows of `withBoundary`. */
  readonly sources: Tensor;
  readonly targets: Tensor;
  /** Each edge's entry in D^-1/2 (A + I) D^-1/2. */
  readonly smoothing: Tensor;
  /** The rows that have an edge to another node. */
  readonly linked: Tensor;
  /** Each edge's entry in -D^-1/2 A D^-1/2. */
  private readonly scaledLaplacian: Tensor;
  private readonly boundary: { wanted: Wanted; rows: Tensor } | undefined;

  /** `edges` are all those with an end among this worker's nodes, and `nodes` must hold those ends. */
  constructor(
    readonly nodes: NodeSet,
    edges: SnapshotEdges,
    readonly device = 'cpu',
    readonly peers = new Peers(),
  ) {
    const { weights, sources, targets, remote } = scope(() => {
      const entries = adjacency(edges, nodes, peers);
      requireAmong(nodes, entries.targets);
      const rows = nodes.rowsOf(entries.sources);
      const elsewhere = rowsAt(nodes.ids, rows).sub(entries.sources).positions();
      const others = new NodeSet(rowsAt(entries.sources, elsewhere));
      rows.putRows_(elsewhere, others.rowsOf(rowsAt(entries.sources, elsewhere)).add(nodes.rowCount));
      return { ...entries, sources: rows, targets: nodes.rowsOf(entries.targets), remote: others.members() };
    });
    if (peers.size > 1) {
      const wanted = peers.want(remote);
      this.boundary = { wanted, rows: nodes.rowsOf(wanted.asked) };
    }
    const normalized = (entries: Tensor): Tensor => {
      const degrees = this.withBoundary(sumInto(nodes.rowCount, targets, entries).unsqueeze(1)).flatten();
      const norms = degrees.rsqrt().maskedFill(degrees.eq(0), 0);
      return entries.mul(rowsAt(norms, sources)).mul(rowsAt(norms, targets)).to(device);
    };
    this.smoothing = scope(() => normalized(weights));
    this.scaledLaplacian = scope(() => normalized(weights.maskedFill(sources.eq(targets), 0)).mul(-1));
    this.offsets = scope(() =>
      targets
        .searchsorted(arange(nodes.rowCount + 1))
        .cast('int32')
        .to(device),
    );
    this.linked = scope(() => this.offsets.diff().gt(1).positions().cast('int32'));
    this.sources = sources.to(device);
    this.targets = targets.to(device);
  }

  /** `rows`, and after them those of the neighbours that other workers own. */
  withBoundary(rows: Tensor): Tensor {
    const { boundary } = this;
    return boundary ? cat([rows, boundary.wanted.exchange(rowsAt(rows, boundary.rows))]) : rows;
  }

  /** D^-1/2 (A + I) D^-1/2 times `rows`. */
  smooth(rows: Tensor): Tensor {
    return aggregate(this.withBoundary(rows), this, { weights: this.smoothing });
  }

  /** -D^-1/2 A D^-1/2 times `rows`: the normalized Laplacian, scaled for a largest eigenvalue of 2. */
  laplacian(rows: Tensor): Tensor {
    return aggregate(this.withBoundary(rows), this, { weights: this.scaledLaplacian });
  }
}
