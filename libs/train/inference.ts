import { type Block, FeatureTable, type Graph, neighborLoader, scratchMatrix, withFeatures } from '#graph';
import type { GraphNetwork } from '#models';
import { type Arena, type Matrix, noGrad, scope, type Tensor, tensor, withArena, zeros } from '#tensor';
import { pause } from './pause.ts';

/** What one batch of inference may gather from a mapped table: 32 MiB. */
const MAPPED_VALUES_PER_BATCH = 1 << 23;

interface Collecting {
  rowCount: number;
  /** Owns the result. */
  arena: Arena;
  signal?: AbortSignal;
  /** Whether the result goes to a temporary file and not to memory. */
  onDisk?: boolean;
}

/** Runs `compute` on each batch without gradients, and joins the `rowCount` rows on the CPU. */
export async function collectRows<Batch>(
  batches: Iterable<Batch>,
  compute: (batch: Batch) => Tensor,
  { rowCount, arena, signal, onDisk }: Collecting,
): Promise<Tensor> {
  let collected: Tensor | undefined;
  let filled = 0;
  for (const batch of batches) {
    scope(() => {
      const rows = noGrad(() => compute(batch));
      collected ??= arena.run(() =>
        onDisk ? scratchMatrix(rowCount, rows.size(1)) : zeros([rowCount, rows.size(1)]),
      );
      collected.narrow(0, filled, rows.size(0)).copy_(rows);
      filled += rows.size(0);
    });
    await pause(signal);
  }
  if (!collected) throw new RangeError('There are no rows to infer. Give at least one.');
  return collected;
}

/** Cuts `nodes` into runs that may each be batched freely. From a mapped table, a run's neighbourhood is bounded. */
export function* boundedRuns(graph: Graph, nodes: Int32Array, table: FeatureTable): Generator<Int32Array> {
  if (!table.isMapped) return yield nodes;
  const most = MAPPED_VALUES_PER_BATCH / table.width;
  const degrees = scope(() => graph.degrees.indexSelect(0, tensor(nodes)).toTypedArray('int32'));
  let [start, rows] = [0, 0];
  for (let end = 0; end < nodes.length; end++) {
    const added = degrees[end]! + 1;
    if (rows + added > most && end > start) {
      yield nodes.subarray(start, end);
      [start, rows] = [end, 0];
    }
    rows += added;
  }
  yield nodes.subarray(start);
}

export interface LayerwiseOptions {
  /** The nodes whose outputs are wanted. */
  nodes: Int32Array;
  batchSize: number;
  device: string;
  /** Owns the result. */
  arena: Arena;
  signal?: AbortSignal;
}

/**
 * A network's exact outputs, from all neighbours. Each layer runs over the whole graph before the next, so
 * the work is linear in the depth, and the device holds one batch of one layer at a time. If the features are
 * mapped, so are the hidden layers.
 */
export function inferLayerwise(
  network: GraphNetwork,
  graph: Graph,
  features: FeatureTable,
  options: LayerwiseOptions,
): Promise<Tensor> {
  const { batchSize, device, signal } = options;
  const { isMapped } = features;
  const last = network.layers.length - 1;
  function* batches(
    inputs: FeatureTable,
    nodes: Int32Array,
  ): Generator<{ blocks: Block[]; features: Matrix }> {
    for (const run of boundedRuns(graph, nodes, inputs))
      yield* neighborLoader(graph, run, { fanouts: [-1], batchSize, device }).pipe(
        withFeatures(inputs, device),
      );
  }
  const runLayer = (layer: number, inputs: FeatureTable, nodes: Int32Array, arena: Arena): Promise<Tensor> =>
    collectRows(
      batches(inputs, nodes),
      (batch) => network.forwardLayer(layer, batch.blocks[0]!, batch.features),
      {
        rowCount: nodes.length,
        arena,
        signal,
        onDisk: isMapped && layer < last,
      },
    );

  return withArena(async (hiddenLayers) => {
    const everyNode = graph.allNodes();
    let hidden: Tensor | undefined;
    const inputs = (): FeatureTable => (hidden ? new FeatureTable(hidden, 1, { isMapped }) : features);
    for (let layer = 0; layer < last; layer++) {
      const next = await runLayer(layer, inputs(), everyNode, hiddenLayers);
      hidden?.dispose();
      hidden = next;
    }
    return runLayer(last, inputs(), options.nodes, options.arena);
  });
}
