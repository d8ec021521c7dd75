import { Block, DistributedFeatures, FeatureTable, type Graph, Ownership, sampleNeighbors } from '#graph';
import type { GraphNetwork } from '#models';
import { type Arena, cat, noGrad, scope, type Tensor, tensor, withArena, zeros } from '#tensor';
import type { LayerwiseOptions } from '../inference.ts';
import { pause } from '../pause.ts';

export type RowSource = Pick<DistributedFeatures, 'gather'>;

/** One worker's hold on a graph. `graph` has the edges into its own nodes. */
export interface GraphPart {
  graph: Graph;
  features: RowSource;
  ownership: Ownership;
}

function allEdgesInto(graph: Graph, targets: Tensor, device: string): Block {
  if (targets.numel > 0)
    return sampleNeighbors(graph, targets.toTypedArray('int32'), { fanouts: [-1], device }).blocks[0]!;
  return new Block(
    graph,
    { offsets: zeros([1], targets), sources: targets, nodes: targets, positions: targets },
    device,
  );
}

/**
 * As `inferLayerwise`, and collective. Each worker computes its own nodes, and fetches the layer below for their
 * neighbours. All get the outputs of all of `nodes`.
 */
export function inferAcrossWorkers(
  network: GraphNetwork,
  { graph, features, ownership }: GraphPart,
  options: LayerwiseOptions,
): Promise<Tensor> {
  const { batchSize, device, signal } = options;

  async function runLayer(
    layer: number,
    inputs: RowSource,
    own: Tensor,
    mostOwned: number,
    arena: Arena,
  ): Promise<Tensor> {
    return withArena(async (scratch) => {
      const outputs: Tensor[] = [];
      // As many steps as the worker with most nodes needs, since each step serves the others.
      for (let start = 0; start < mostOwned; start += batchSize) {
        const first = Math.min(start, own.numel);
        const step = (): Tensor => {
          const block = allEdgesInto(
            graph,
            own.narrow(0, first, Math.min(batchSize, own.numel - first)),
            device,
          );
          return noGrad(() => network.forwardLayer(layer, block, inputs.gather(block.nodes, device))).to(
            'cpu',
          );
        };
        outputs.push(scratch.run(() => scope(step)));
        await pause(signal);
      }
      return arena.run(() => cat(outputs));
    });
  }

  return withArena(async (arena) => {
    const last = network.layers.length - 1;
    let inputs = features;
    let hidden: Tensor | undefined;
    for (let layer = 0; layer < last; layer++) {
      const next = await runLayer(layer, inputs, ownership.nodes, Math.max(...ownership.counts), arena);
      hidden?.dispose();
      hidden = next;
      inputs = arena.run(() => new DistributedFeatures(new FeatureTable(next), ownership));
    }
    const wanted = arena.run(() => tensor(options.nodes));
    const shares = arena.run(() => new Ownership(ownership.group, ownership.ownerOf(wanted)));
    const own = arena.run(() => wanted.indexSelect(0, shares.nodes));
    const outputs = await runLayer(last, inputs, own, Math.max(...shares.counts), arena);
    return options.arena.run(() => shares.join(outputs));
  });
}
