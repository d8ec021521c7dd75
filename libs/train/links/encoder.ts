/** What link prediction needs of a model of nodes, and that for a graph without types. */
import type { GraphDataset } from '#data';
import { type FeatureTable, Graph, type NeighborBatch, type SamplingOptions } from '#graph';
import { graphModels } from '#models';
import type { Arena, Module, Tensor } from '#tensor';
import { ConfigError } from '../errors.ts';
import { cacheHotRows } from '../feature-cache.ts';
import { type InputDescription, InputEncoder } from '../features.ts';
import { inferLayerwise } from '../inference.ts';
import { choose } from '../params.ts';
import { allRows } from '../rows.ts';
import { graphOptions, SamplingParams, samplingOptions } from '../sampling-params.ts';
import type { StaticDataset } from './relation.ts';

/** An encoder at work on one graph. */
export interface ConnectedEncoder {
  graph: Graph;
  /** Where all nodes share one table. */
  features?: FeatureTable;
  /** How a loader must sample for `encode`. */
  sampling: SamplingOptions;
  /** A vector per seed, on the device. */
  encode(batch: NeighborBatch): Tensor;
  /** Every node's vector from all its neighbours, on the CPU and owned by `arena`. */
  encodeAll(arena: Arena, signal?: AbortSignal): Promise<Tensor>;
}

export interface NodeEncoder {
  network: Module;
  /** The statistics by which features are scaled. */
  inputs: Module;
  calibrate(dataset: StaticDataset): void;
  /** Call it within `arena`, which owns what it makes. */
  connect(
    dataset: StaticDataset,
    site: { params: Record<string, unknown>; device: string; arena: Arena },
  ): ConnectedEncoder;
}

export function plainEncoder(
  model: string,
  modelParams: Record<string, unknown>,
  description: InputDescription,
  outputs: number,
): NodeEncoder {
  const network = choose('model', model, graphModels).build(modelParams, {
    inputs: description.width,
    outputs,
  });
  const inputs = new InputEncoder(description);
  return {
    network,
    inputs,
    calibrate: (dataset) => inputs.calibrate(dataset, allRows(dataset)),
    connect(given, { params, device }) {
      if (Object.keys(params.edge_fanouts ?? {}).length > 0)
        throw new ConfigError('edge_fanouts is set, but the dataset has no edge types. Set fanouts instead.');
      const dataset = given as GraphDataset;
      const sampling = SamplingParams.parse(params);
      const graph = new Graph({ ...dataset, nodeCount: dataset.rowCount }, graphOptions(sampling, dataset));
      const features = inputs.encode(dataset);
      cacheHotRows(features, graph, params, device);
      const batchSize = sampling.inference_batch_size;
      return {
        graph,
        features,
        sampling: { ...samplingOptions(sampling), device },
        encode: ({ blocks, nodes }) => network.forward(blocks, features.gather(nodes, device)),
        encodeAll: (arena, signal) =>
          inferLayerwise(network, graph, features, {
            nodes: graph.allNodes(),
            batchSize,
            device,
            arena,
            signal,
          }),
      };
    },
  };
}
