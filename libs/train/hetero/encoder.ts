import { z } from 'zod';
import { Block, FeatureTable, type HeteroGraph, neighborLoader, type TypedBlock, TypedGraph } from '#graph';
import type { RowsByType, TypedNetwork } from '#models';
import { type Arena, cat, type Matrix, noGrad, scope, type Tensor, tensor, withArena, zeros } from '#tensor';
import { boundedRuns, collectRows } from '../inference.ts';
import { pause } from '../pause.ts';
import { allRows } from '../rows.ts';
import { fanoutsPerHop, graphOptions, SamplingParams } from '../sampling-params.ts';
import type { TypedInputs } from './inputs.ts';

export const TypedSamplingParams = z.object({
  edge_fanouts: z
    .record(z.string(), SamplingParams.shape.fanouts.unwrap())
    .default({})
    .describe('In a heterogeneous graph: fanouts of their own for some edge types or metapaths, by name'),
});

interface EncoderOptions {
  /** Those of `SamplingParams` and `TypedSamplingParams` are read. */
  params: Record<string, unknown>;
  device: string;
  /** Owns what lasts as long as the encoder. */
  arena: Arena;
}

interface InferenceOptions {
  /** Owns the result. */
  arena: Arena;
  signal?: AbortSignal;
}

/** A typed network on a graph. From outside, nodes have the one numbering of `types.firstNode`. */
export class TypedEncoder {
  readonly typed: TypedGraph;
  /** For a loader on `typed.graph`. */
  readonly fanouts: number[][];
  private readonly features: FeatureTable[];
  private readonly batchSize: number;
  private whole: { block: TypedBlock; x: RowsByType } | undefined;

  /** `types` are the network's, in its order. */
  constructor(
    private readonly network: TypedNetwork,
    inputs: TypedInputs,
    readonly types: HeteroGraph,
    private readonly options: EncoderOptions,
  ) {
    const sampling = SamplingParams.parse(options.params);
    const weighted =
      graphOptions(sampling, types.edgeTypes.find((type) => type.weights) ?? {}).weights !== undefined;
    this.typed = options.arena.run(() => new TypedGraph(types, { weighted }));
    this.fanouts = this.typed.fanouts(
      fanoutsPerHop(sampling),
      TypedSamplingParams.parse(options.params).edge_fanouts,
    );
    this.features = options.arena.run(() => inputs.encode(types));
    this.batchSize = sampling.inference_batch_size;
  }

  /** A row per seed, of whatever types. `blocks` were sampled from `typed.graph` onto the CPU. */
  forward(blocks: readonly Block[]): Tensor {
    const split = blocks.map((block) => this.typed.split(block, this.options.device));
    const rowsOf = this.network.forward(split, this.gather(split[0]!, this.features));
    const { nodeTypes, targetPlaces } = split.at(-1)!;
    const rows = nodeTypes.flatMap(({ targetCount }, type) => (targetCount > 0 ? [rowsOf(type)] : []));
    return rows.length === 1 ? rows[0]! : cat(rows).indexSelect(0, targetPlaces);
  }

  /** Every node's output, from all of its neighbours. */
  forwardWhole(): RowsByType<Tensor> {
    const { block, x } = this.wholeGraph();
    return this.network.forward(
      this.network.layers.map(() => block),
      x,
    );
  }

  /** The exact outputs of `nodes`, on the CPU. */
  infer(nodes: Int32Array, { arena, signal }: InferenceOptions): Promise<Tensor> {
    const { network, types } = this;
    const wanted = types.nodeTypes.map(({ name, rowCount }) => {
      const first = types.firstNode(name);
      return nodes.some((node) => node >= first && node < first + rowCount);
    });
    return withArena(async (scratch) => {
      const hidden = await this.runLayers(network.layers.length, wanted, { arena: scratch, signal });
      const outputs = (): Tensor => {
        const byType = hidden.map((rows) => rows && network.output(rows.to(this.options.device)).to('cpu'));
        const width = byType.find(Boolean)!.size(1);
        const all = cat(byType.map((rows, type) => rows ?? zeros([types.nodeTypes[type]!.rowCount, width])));
        return all.indexSelect(0, tensor(nodes));
      };
      return arena.run(() => scope(() => noGrad(outputs)));
    });
  }

  /** The embeddings of all nodes of one type, on the CPU. */
  async embed(nodeType: string, options: InferenceOptions): Promise<Tensor> {
    const type = this.types.nodeTypeIndex(nodeType);
    const wanted = this.types.nodeTypes.map((_, each) => each === type);
    return (await this.runLayers(this.network.embeddingDepth, wanted, options))[type]!;
  }

  private gather(block: TypedBlock, tables: readonly (FeatureTable | undefined)[]): RowsByType {
    return (type) => tables[type]!.gather(block.nodeTypes[type]!.ids, this.options.device);
  }

  private wholeGraph(): { block: TypedBlock; x: RowsByType } {
    const { arena, device } = this.options;
    if (this.whole) return this.whole;
    const block = arena.run(() => scope(() => this.typed.split(Block.whole(this.typed.graph), device)));
    const gather = this.gather(block, this.features);
    const rows: Matrix[] = [];
    return (this.whole = { block, x: (type) => (rows[type] ??= arena.run(() => gather(type))) });
  }

  /** All rows of the wanted types after `depth` layers, on the CPU. */
  private async runLayers(
    depth: number,
    wanted: readonly boolean[],
    { arena, signal }: InferenceOptions,
  ): Promise<(Tensor | undefined)[]> {
    if (this.types.nodeCount <= this.batchSize && !this.features.some((table) => table.isMapped)) {
      await pause(signal);
      const { block, x } = this.wholeGraph();
      const atOnce = (): (Tensor | undefined)[] => {
        const rowsOf = this.network.hidden(
          Array.from({ length: depth }, () => block),
          x,
        );
        return wanted.map((is, type) => (is ? rowsOf(type).to('cpu') : undefined));
      };
      return arena.run(() => scope(() => noGrad(atOnce)));
    }
    return withArena(async (scratch) => {
      const everyType = wanted.map(() => true);
      const before =
        depth > 1 ? await this.runLayers(depth - 1, everyType, { arena: scratch, signal }) : undefined;
      const inputs = before?.map((rows) => new FeatureTable(rows!)) ?? this.features;
      const after: (Tensor | undefined)[] = [];
      for (const [type, is] of wanted.entries())
        after.push(is ? await this.runInBatches(depth - 1, type, inputs, { arena, signal }) : undefined);
      return after;
    });
  }

  /** One layer for all nodes of one type, with a batch at a time on the device. */
  private runInBatches(
    layer: number,
    type: number,
    inputs: readonly FeatureTable[],
    { arena, signal }: InferenceOptions,
  ): Promise<Tensor> {
    const { network, typed, types, batchSize } = this;
    const { device } = this.options;
    const nodeType = types.nodeTypes[type]!;
    const first = types.firstNode(nodeType.name);
    const nodes = allRows(nodeType).map((row) => first + row);
    const [widest = inputs[0]!] = inputs
      .filter((table) => table.isMapped)
      .toSorted((a, b) => b.width - a.width);
    function* batches(): Generator<{ blocks: Block[] }> {
      for (const run of boundedRuns(typed.graph, nodes, widest))
        yield* neighborLoader(typed.graph, run, { fanouts: [-1], batchSize });
    }
    return withArena(async (scratch) => {
      const rows = await collectRows(
        batches(),
        ({ blocks }) => {
          const block = typed.split(blocks[0]!, device);
          return network.passMessages(layer, block, this.gather(block, inputs))(type);
        },
        { rowCount: nodes.length, arena: scratch, signal },
      );
      return arena.run(() =>
        scope(() => noGrad(() => network.finishLayer(layer, rows.to(device)).to('cpu'))),
      );
    });
  }
}
