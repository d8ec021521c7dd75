import { FeatureTable, type Graph, neighborLoader, withFeatures } from '#graph';
import type { GraphNetwork } from '#models';
import { type Arena, noGrad, scope, type Tensor, withArena, zeros } from '#tensor';
import { pause } from './pause.ts';

/** Runs `compute` on each batch without gradients, and joins the `rowCount` rows on the CPU, owned by `arena`. */
export async function collectRows<Batch>(
  batches: Iterable<Batch>,
  compute: (batch: Batch) => Tensor,
  { rowCount, arena, signal }: { rowCount: number; arena: Arena; signal?: AbortSignal },
): Promise<Tensor> {
  let collected: Tensor | undefined;
  let filled = 0;
  for (const batch of batches) {
    scope(() => {
      const rows = noGrad(() => compute(batch));
      collected ??= arena.run(() => zeros([rowCount, rows.size(1)]));
      collected.narrow(0, filled, rows.size(0)).copy_(rows);
      filled += rows.size(0);
    });
    await pause(signal);
  }
  if (!collected) throw new RangeError('There are no rows to infer. Give at least one.');
  return collected;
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
 * the work is linear in the depth, and the device holds one batch of one layer at a time.
 */
export function inferLayerwise(
  network: GraphNetwork,
  graph: Graph,
  features: FeatureTable,
  options: LayerwiseOptions,
): Promise<Tensor> {
  const { batchSize, device, signal } = options;
  const runLayer = (layer: number, inputs: FeatureTable, nodes: Int32Array, arena: Arena): Promise<Tensor> =>
    collectRows(
      neighborLoader(graph, nodes, { fanouts: [-1], batchSize, device }).pipe(withFeatures(inputs, device)),
      (batch) => network.forwardLayer(layer, batch.blocks[0]!, batch.features),
      { rowCount: nodes.length, arena, signal },
    );

  return withArena(async (hiddenLayers) => {
    const last = network.layers.length - 1;
    const everyNode = graph.allNodes();
    let hidden: Tensor | undefined;
    const inputs = (): FeatureTable => (hidden ? new FeatureTable(hidden) : features);
    for (let layer = 0; layer < last; layer++) {
      const next = await runLayer(layer, inputs(), everyNode, hiddenLayers);
      hidden?.dispose();
      hidden = next;
    }
    return runLayer(last, inputs(), options.nodes, options.arena);
  });
}
