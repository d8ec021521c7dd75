import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod';
import { graphModels, metapathModels, typedModels } from '#models';
import {
  CLASSIFIER_METRICS,
  CLASSIFIER_MONITORS,
  type ClassifierKind,
  ClassifierParams,
  loadClassifier,
  readClassifier,
  trainClassifier,
} from '../classifier.ts';
import { trainOnGraph } from '../distributed/graph-classifier.ts';
import { partsProblem, WorkerParams } from '../distributed/index.ts';
import { ConfigError } from '../errors.ts';
import { FeatureCacheParams } from '../feature-cache.ts';
import { onPlainGraph } from '../graph-classifier.ts';
import { byEdgeType, byMetapath, TypedClassifierParams } from '../hetero/classifiers.ts';
import { TypedSamplingParams } from '../hetero/encoder.ts';
import { type TypedLayout, typedNeeds } from '../hetero/layout.ts';
import { onWholeGraph, wholeGraphModels } from '../hetero/whole-graph.ts';
import { checkNeeds, inputNeeds, type Needs } from '../needs.ts';
import { describeModels, paramsSchema } from '../params.ts';
import type { Recipe } from '../recipe.ts';
import { SamplingParams, withDepthSettled } from '../sampling-params.ts';

const NOT_A_GRAPH = 'It has no edges. Add it again with an edge list, or use the recipe classification.';

const typedKinds = [byEdgeType, byMetapath, onWholeGraph];

const typedKindOf = (model: unknown): ClassifierKind<TypedLayout> | undefined =>
  typedKinds.find(({ models }) => Object.hasOwn(models, String(model)));

/** The kind of a stored model of a heterogeneous graph. */
function storedTypedKind(architecture: unknown): ClassifierKind<TypedLayout> | undefined {
  const { model, inputs } = Object(architecture) as { model?: unknown; inputs?: unknown };
  return 'nodeTypes' in Object(inputs) ? typedKindOf(model) : undefined;
}

function modelMismatch(datasetKind: string, model: string): string | undefined {
  const typed = datasetKind === 'hetero';
  const fitting = typed ? typedKinds.flatMap(({ models }) => Object.keys(models)) : Object.keys(graphModels);
  if (fitting.includes(model)) return undefined;
  const cause = typed
    ? `It has node and edge types, which ${model} cannot read`
    : `It has no node and edge types, which ${model} needs`;
  return `${cause}. Set model to one of ${fitting.join(', ')}.`;
}

function needsOf(architecture: unknown): Needs {
  const kind = storedTypedKind(architecture);
  if (kind) {
    const { inputs, classes } = readClassifier(kind, architecture);
    return { ...typedNeeds(inputs), classes, labelledType: inputs.target, options: ['split'] };
  }
  const { inputs, classes } = readClassifier(onPlainGraph, architecture);
  return { ...inputNeeds(inputs), classes, kinds: ['graph'], options: ['split'] };
}

const anyGraph = { ...SamplingParams.shape, ...ClassifierParams.shape };
const plainOnly = { ...FeatureCacheParams.shape, ...WorkerParams.shape };
const typedOnly = { ...TypedSamplingParams.shape, ...TypedClassifierParams.shape };

const { feature_scaling: scaling } = ClassifierParams.shape;
/** For a model that learns slowly from values as small as `row_l1` makes them. */
const unitRows = { feature_scaling: scaling.unwrap().default('row_l2').describe(scaling.description!) };

/** graphsage reads both kinds of graph, so its schema cannot refuse the other kind's parameters. */
function refuseIdle(shape: Record<string, z.ZodType>, params: Record<string, unknown>, others: string): void {
  const idle = Object.keys(shape).find(
    (key) => key in params && !isDeepStrictEqual(params[key], shape[key]!.parse(undefined)),
  );
  if (idle) throw new ConfigError(`${idle} is for ${others}, and the dataset is not one. Leave it out.`);
}

type Model = Parameters<typeof paramsSchema>[1];

function layeredSchema(name: string, model: Model): z.ZodObject {
  const shape = { ...anyGraph, ...(name in graphModels && plainOnly), ...(name in typedModels && typedOnly) };
  return withDepthSettled(paramsSchema(name, model, { monitors: CLASSIFIER_MONITORS, shape }));
}

/** A metapath is several hops already, so one layer is the default. It sets its own directions and has no weights. */
function metapathSchema(name: string, model: Model): z.ZodObject {
  const { undirected: _, sampler: __, layers, ...rest } = anyGraph;
  const shape = {
    ...rest,
    ...typedOnly,
    layers: layers.meta({ ...layers.meta(), default: 1 }),
    feature_scaling: scaling.describe(scaling.description!.replace('row_l1', 'row_l2')),
  };
  return withDepthSettled(
    paramsSchema(name, model, { monitors: CLASSIFIER_MONITORS, shape }).overwrite((params) =>
      Array.isArray(params.fanouts) ? params : { ...params, layers: params.layers ?? 1 },
    ),
  );
}

export const nodeClassification: Recipe = {
  name: onPlainGraph.recipe,
  description: "Predicts each node's class from its features and its neighbourhood",
  defaultModel: 'graphsage',
  models: {
    ...describeModels({ ...graphModels, ...typedModels }, layeredSchema),
    ...describeModels(metapathModels, metapathSchema),
    ...describeModels(wholeGraphModels, (name, model) =>
      paramsSchema(name, model, {
        monitors: CLASSIFIER_MONITORS,
        shape: { ...ClassifierParams.shape, ...TypedClassifierParams.shape, ...unitRows },
      }),
    ),
  },
  borrowsFrom: { hgsl: 'node-embedding' },
  metrics: CLASSIFIER_METRICS,
  objective: { metric: 'val_accuracy', goal: 'max' },
  datasetProblem({ kind, summary }, model?: string) {
    if (kind === 'events')
      return 'It holds timed events. Use a temporal recipe, or add it again with --time-column none.';
    if (kind === 'snapshots') return 'It holds snapshots. Use the recipe snapshot-node-prediction.';
    if (kind !== 'graph' && kind !== 'hetero') return NOT_A_GRAPH;
    if (!summary.classes) return 'It has no labels. Add it again with a table of nodes and labels.';
    return model === undefined ? undefined : modelMismatch(kind, model);
  },
  modelProblem: checkNeeds(needsOf),
  workersProblem: (_params, dataset, workers) =>
    dataset.kind === 'hetero' && workers > 1
      ? `workers is ${workers}, but a heterogeneous graph trains on one. Leave workers out.`
      : partsProblem(dataset, workers),
  async train(params, dataset, run, inputModel) {
    const mismatch = modelMismatch(dataset.kind, String(params.model));
    if (mismatch) throw new ConfigError(`The model does not fit the dataset. ${mismatch}`);
    if (dataset.kind === 'hetero') {
      refuseIdle(plainOnly, params, 'graphs without types');
      return trainClassifier(typedKindOf(params.model)!, params, dataset, run, inputModel);
    }
    refuseIdle(typedOnly, params, 'heterogeneous graphs');
    return trainOnGraph(params, dataset, run, inputModel);
  },
  load(model, placement) {
    const kind = storedTypedKind(model.architecture);
    return kind ? loadClassifier(kind, model, placement) : loadClassifier(onPlainGraph, model, placement);
  },
};
