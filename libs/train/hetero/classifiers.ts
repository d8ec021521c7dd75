/** How a classifier's layers read a heterogeneous graph: by edge type, or by metapath. */
import { z } from 'zod';
import { type Dataset, mainType } from '#data';
import { HeteroGraph, neighborLoader } from '#graph';
import {
  metapathModels,
  type ModelDefinition,
  typedModels,
  type TypedNetwork,
  type TypedSizes,
} from '#models';
import {
  type Classifier,
  type ClassifierKind,
  ClassifierParams,
  inOneBatch,
  type Site,
} from '../classifier.ts';
import { ConfigError } from '../errors.ts';
import { choose } from '../params.ts';
import { embeddingsOf } from '../predictions.ts';
import { SamplingParams, samplingOptions } from '../sampling-params.ts';
import { TypedEncoder } from './encoder.ts';
import { TypedInputs } from './inputs.ts';
import { asHetero, describeTypes, graphFor, TypedLayout, typedSizes } from './layout.ts';

export const TypedClassifierParams = z.object({
  node_type: z
    .string()
    .nullable()
    .default(null)
    .describe('In a heterogeneous graph: the node type to classify. By default, the first with labels'),
});

const LayoutParams = z.object({
  ...ClassifierParams.shape,
  ...TypedClassifierParams.shape,
  undirected: z.boolean().default(false),
  metapaths: z.array(z.string()).optional(),
});

/** In fine-tuning the types stay those of `stored`, since its weights belong to them. */
export function describeForClassifier(
  dataset: Dataset,
  given: Record<string, unknown>,
  stored?: TypedLayout,
): TypedLayout {
  const params = LayoutParams.parse(given);
  const graph = new HeteroGraph(asHetero(dataset));
  const layout = stored ?? describeTypes(graph, params);
  const { name: target, labels } = graph.nodeType(params.node_type ?? layout.target);
  if (!labels && mainType(graph.nodeTypes).labels) {
    const labelled = graph.nodeTypes.filter((type) => type.labels).map(({ name }) => name);
    throw new ConfigError(
      `The node type ${target} has no labels. Set node_type to one of ${labelled.join(', ')}.`,
    );
  }
  if (!layout.nodeTypes.some(({ name }) => name === target))
    throw new ConfigError(
      `node_type is ${target}, but the stored model does not read that type. Leave it out.`,
    );
  if (!params.metapaths) return { ...layout, target };
  const metapaths = [params.metapaths, layout.metapaths, graph.defaultMetapaths(target)].find(
    (paths) => paths.length > 0,
  );
  if (!metapaths)
    throw new ConfigError(
      `No edge type touches ${target}, so it has no metapath. Use the recipe classification.`,
    );
  return { ...layout, target, metapaths };
}

export const labelledType: ClassifierKind<TypedLayout>['labelled'] = (dataset, { target }) =>
  new HeteroGraph(asHetero(dataset)).nodeType(target);

export function requireEmbedded(nodeType: string, embedded: readonly string[]): void {
  if (embedded.includes(nodeType)) return;
  throw new ConfigError(
    `The model has no embeddings of ${nodeType}. Set node_type to one of ${embedded.join(', ')}.`,
  );
}

function connect(encoder: TypedEncoder, target: string, { params, device }: Site): Classifier {
  const { types, typed, fanouts } = encoder;
  const sampling = SamplingParams.parse(params);
  const first = types.firstNode(target);
  const nodesOf = (rows: Int32Array): Int32Array => rows.map((row) => first + row);
  const sampled: Classifier['batches'] = (rows, seed) =>
    neighborLoader(typed.graph, nodesOf(rows), {
      ...samplingOptions(sampling),
      fanouts,
      batchSize: Number(params.batch_size),
      shuffle: true,
      seed,
    }).pipe(({ seeds, blocks }) => ({ rows: seeds.sub(first), logits: () => encoder.forward(blocks) }));
  return {
    batches: sampling.full_batch
      ? inOneBatch(() => encoder.forwardWhole()(types.nodeTypeIndex(target)), device)
      : sampled,
    infer: (rows, arena, signal) => encoder.infer(nodesOf(rows), { arena, signal }),
    async embed({ nodeType = target, signal }, arena) {
      requireEmbedded(nodeType, types.metadata().nodeTypes);
      return embeddingsOf(
        types.nodeType(nodeType),
        await encoder.embed(nodeType, { arena, signal }),
        nodeType,
      );
    },
  };
}

function layeredKind(
  models: Readonly<Record<string, ModelDefinition<TypedNetwork, TypedSizes>>>,
  describe: typeof describeForClassifier,
  messageGraph: (layout: TypedLayout, graph: HeteroGraph) => HeteroGraph,
): ClassifierKind<TypedLayout> {
  return {
    recipe: 'node-classification',
    models,
    storedParams: ['node_type', 'inference_batch_size'],
    Inputs: TypedLayout,
    describe,
    labelled: labelledType,
    build({ model, params, inputs: layout }, outputs, device) {
      const network = choose('model', model, models).build(params, typedSizes(layout, outputs)).to(device);
      const inputs = new TypedInputs(layout);
      return {
        network,
        inputs,
        calibrate: (dataset, rows) => inputs.calibrate(new HeteroGraph(asHetero(dataset)), rows),
        connect(site) {
          const graph = messageGraph(layout, new HeteroGraph(asHetero(site.dataset)));
          return connect(new TypedEncoder(network, inputs, graph, site), layout.target, site);
        },
      };
    },
  };
}

export const byEdgeType = layeredKind(typedModels, describeForClassifier, graphFor);

export const byMetapath = layeredKind(
  metapathModels,
  (dataset, params, stored) => {
    const { nodeTypes } = asHetero(dataset);
    const { features } = nodeTypes.find(({ name }) => name === params.node_type) ?? dataset;
    // With values as small as row_l1 makes them, weight decay outweighs what attention learns.
    const unitRows = params.feature_scaling === 'auto' && features?.layout === 'sparse';
    const layout = describeForClassifier(
      dataset,
      unitRows ? { ...params, feature_scaling: 'row_l2' } : params,
      stored,
    );
    return {
      ...layout,
      nodeTypes: layout.nodeTypes.filter(({ name }) => name === layout.target),
      edgeTypes: [],
    };
  },
  ({ target, metapaths }, graph) => graph.metapathNeighbors(target, metapaths),
);
