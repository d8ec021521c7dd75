/** What one worker holds of a sequence, as tensors: its own nodes' rows, and the edges that touch them. */
import { type Features, partOf } from '#data';
import { type SnapshotEdges, NodeSet, type Peers, rowsAt } from '#graph';
import { arange, call, scope, type Tensor, tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import type { InputParams } from './params.ts';
import type { Sequence, Slice } from './sequence.ts';

/** Some of this worker's nodes, ascending. */
interface Presence {
  nodes: NodeSet;
  /** Where each lies among the snapshot's present nodes. */
  positions: Tensor;
}

interface HeldEdges extends SnapshotEdges {
  /** Where each lies among the snapshot's edges. */
  positions: Tensor;
}

/** Calls `make` once for each distinct key, so that what snapshots share in the dataset they share here. */
function shared<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key)!;
}

function ownEdges({ time, sources, targets, weights }: Slice, peers: Peers): HeldEdges {
  return scope(() => {
    const ends = [tensor(sources), tensor(targets)] as const;
    const all = weights && tensor(weights);
    if (all && all.lt(0).sum().item() > 0) {
      throw new ConfigError(
        `The snapshot at ${time} has a negative edge weight, which a graph convolution cannot normalize. ` +
          'Add the dataset again with that column as labels, or without it.',
      );
    }
    const positions = new NodeSet(...ends.map((end) => peers.ownAmong(end).cast('int32'))).members();
    return {
      sources: rowsAt(ends[0], positions),
      targets: rowsAt(ends[1], positions),
      weights: all && rowsAt(all, positions),
      positions,
    };
  });
}

/** Make one inside an arena, which then owns its tensors. */
export class History {
  readonly edges: readonly HeldEdges[];
  /** The nodes that each snapshot describes. */
  readonly present: readonly Presence[];

  constructor(
    readonly sequence: Sequence,
    readonly peers: Peers,
    private readonly transform: InputParams['value_transform'],
  ) {
    const { slices, dataset } = sequence;
    const edges: HeldEdges[] = [];
    for (const [index, slice] of slices.entries()) {
      const keys = ['sources', 'targets', 'weights'] as const;
      const isSame = index > 0 && keys.every((key) => slice[key] === slices[index - 1]![key]);
      edges.push(isSame ? edges.at(-1)! : ownEdges(slice, peers));
    }
    this.edges = edges;
    const presenceOf = shared((listed: Int32Array | undefined) =>
      scope(() => {
        const all = listed ? tensor(listed) : arange(dataset.rowCount);
        const positions = peers.ownAmong(all);
        return { nodes: new NodeSet(rowsAt(all, positions)), positions };
      }),
    );
    this.present = slices.map(({ nodes }) => presenceOf(nodes));
  }

  /** Of the own present nodes. For events they are the same in every snapshot. */
  featuresOf(index: number): Features | undefined {
    const { dataset, slices } = this.sequence;
    const part = partOf(dataset);
    return part
      ? (part.snapshotFeatures?.[index] ?? part.features)
      : (slices[index]!.features ?? dataset.features);
  }

  /** [own present nodes, 1], transformed, and NaN where one is missing. */
  valuesOf(index: number): Tensor {
    const { values, time } = this.sequence.slices[index]!;
    return scope(() => {
      const all = tensor(values!);
      if (this.transform === 'log1p' && all.add(1).gt(0).sum().item() < all.eq(all).sum().item()) {
        throw new ConfigError(
          `value_transform is log1p, but the snapshot at ${time} has a value of -1 or less. Leave it out.`,
        );
      }
      const own = rowsAt(all, this.present[index]!.positions).unsqueeze(1);
      return this.transform === 'log1p' ? call('aten::log1p', own) : own;
    });
  }

  /** The edges of the `count` snapshots that end with this one. */
  recentEdges(index: number, count: number): HeldEdges[] {
    return this.edges.slice(Math.max(index + 1 - count, 0), index + 1);
  }
}
