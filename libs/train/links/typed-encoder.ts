import { type Dataset, type HeteroDataset, heteroDataset } from '#data';
import { fullName, HeteroGraph, reverseOf } from '#graph';
import { typedModels } from '#models';
import { ConfigError } from '../errors.ts';
import { TypedEncoder } from '../hetero/encoder.ts';
import { TypedInputs } from '../hetero/inputs.ts';
import { asHetero, graphFor, type TypedLayout, typedSizes } from '../hetero/layout.ts';
import { choose } from '../params.ts';
import { SamplingParams, samplingOptions } from '../sampling-params.ts';
import type { NodeEncoder } from './encoder.ts';

/** The types that a model reads, in its order, so that the dataset numbers its nodes as the encoder does. */
export function inOrderOf(layout: TypedLayout, dataset: Dataset): HeteroDataset {
  const graph = new HeteroGraph(asHetero(dataset));
  const read = new Set([...layout.edgeTypes, ...layout.edgeTypes.map(reverseOf)].map(fullName));
  return heteroDataset(
    layout.nodeTypes.map(({ name }) => graph.nodeType(name)),
    graph.edgeTypes.filter((type) => read.has(fullName(type))),
  );
}

export function typedEncoder(
  model: string,
  modelParams: Record<string, unknown>,
  layout: TypedLayout,
  outputs: number,
): NodeEncoder {
  const network = choose('model', model, typedModels).build(modelParams, typedSizes(layout, outputs));
  const inputs = new TypedInputs(layout);
  return {
    network,
    inputs,
    calibrate: (dataset) => inputs.calibrate(new HeteroGraph(asHetero(dataset))),
    connect(dataset, site) {
      if (site.params.feature_cache)
        throw new ConfigError(
          'feature_cache is for graphs without types, and the dataset is not one. Leave it out.',
        );
      const encoder = new TypedEncoder(network, inputs, graphFor(layout, asHetero(dataset)), site);
      const { graph } = encoder.typed;
      return {
        graph,
        sampling: { ...samplingOptions(SamplingParams.parse(site.params)), fanouts: encoder.fanouts },
        encode: ({ blocks }) => encoder.forward(blocks),
        encodeAll: (arena, signal) => encoder.infer(graph.allNodes(), { arena, signal }),
      };
    },
  };
}
