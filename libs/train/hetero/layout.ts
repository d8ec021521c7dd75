/** What a model of a heterogeneous graph stores of the graph's types, and how a dataset is fitted to that. */
import { z } from 'zod';
import { type Dataset, type HeteroDataset, mainType } from '#data';
import { fullName, HeteroGraph } from '#graph';
import type { TypedSizes } from '#models';
import { ConfigError } from '../errors.ts';
import { describeInputs, InputDescription } from '../features.ts';
import { inputNeeds, type Needs } from '../needs.ts';

/** Weights belong to types by their position in these lists. */
export const TypedLayout = z.object({
  nodeTypes: z.array(z.object({ name: z.string(), count: z.int().min(0), inputs: InputDescription })).min(1),
  /** With the reverses, if the model sends messages back. */
  edgeTypes: z.array(z.object({ source: z.string(), name: z.string(), target: z.string() })),
  target: z.string(),
  metapaths: z.array(z.string()),
});
export type TypedLayout = z.infer<typeof TypedLayout>;

type Types = Pick<HeteroDataset, 'nodeTypes' | 'edgeTypes'>;

export function asHetero(dataset: Dataset): HeteroDataset {
  if (dataset.kind === 'hetero') return dataset;
  throw new ConfigError(
    `The model needs a heterogeneous graph, but the dataset's kind is ${dataset.kind}. Use one with node and edge types.`,
  );
}

export function describeTypes(
  types: Types,
  params: { feature_scaling: Parameters<typeof describeInputs>[1]; undirected: boolean },
): TypedLayout {
  const graph = new HeteroGraph(types);
  return {
    nodeTypes: graph.nodeTypes.map((type) => ({
      name: type.name,
      count: type.rowCount,
      inputs: describeInputs(type, params.feature_scaling),
    })),
    edgeTypes: (params.undirected ? graph.withReverseTypes() : graph).metadata().edgeTypes,
    target: mainType(graph.nodeTypes).name,
    metapaths: [],
  };
}

export function typedSizes(layout: TypedLayout, outputs: number): TypedSizes {
  const nodeTypes = layout.nodeTypes.map(({ name, count, inputs }) => ({
    name,
    count,
    inputs: inputs.width,
    featureless: inputs.one_hot_of !== undefined,
  }));
  return { ...layout, nodeTypes, outputs };
}

/** The dataset's types that the layout has, in the layout's order. */
export function graphFor(layout: TypedLayout, types: Types): HeteroGraph {
  const graph = new HeteroGraph(types).withReverseTypes();
  return new HeteroGraph({
    nodeTypes: layout.nodeTypes.map(({ name }) => graph.nodeType(name)),
    edgeTypes: layout.edgeTypes.map((type) => graph.edgeType(fullName(type))),
  });
}

export function typedNeeds({
  nodeTypes,
  edgeTypes,
}: TypedLayout): Pick<Needs, 'kinds' | 'nodeTypes' | 'edgeTypes'> {
  return {
    kinds: ['hetero'],
    nodeTypes: nodeTypes.map(({ name, inputs }) => ({ name, ...inputNeeds(inputs) })),
    edgeTypes,
  };
}
