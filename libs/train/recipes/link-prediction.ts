import type { Dataset } from '#data';
import { graphModels, type ModelDefinition, type TrainingDefaults, typedModels } from '#models';
import type { ModelReport } from '#protocol';
import { type Arena, manualSeed, saveSafetensors, scope, type Tensor, withArena } from '#tensor';
import { ConfigError } from '../errors.ts';
import { FeatureCacheParams, reportCache } from '../feature-cache.ts';
import { describeInputs } from '../features.ts';
import { fit } from '../fit.ts';
import { TypedSamplingParams } from '../hetero/encoder.ts';
import { describeTypes, typedNeeds } from '../hetero/layout.ts';
import { trainingBatches } from '../links/batches.ts';
import type { ConnectedEncoder } from '../links/encoder.ts';
import { HeldOutMeasure } from '../links/measure.ts';
import { LinkArchitecture, LinkNetwork } from '../links/model.ts';
import { HeadParams, HITS_AT, LinkParams, ProtocolParams, withLinkChecks } from '../links/params.ts';
import { predictPartners } from '../links/partners.ts';
import { kindProblem, type Relation, relationOf } from '../links/relation.ts';
import { Scorer } from '../links/scorer.ts';
import { type LinkSplit, partnerGraph, splitLinks } from '../links/split.ts';
import { inOrderOf } from '../links/typed-encoder.ts';
import { ofSplit } from '../metrics.ts';
import { checkNeeds, inputNeeds } from '../needs.ts';
import { choose, describeModels, type FitParams, paramsSchema } from '../params.ts';
import { embeddingsOf } from '../predictions.ts';
import type { LoadedModel, Placement, Recipe } from '../recipe.ts';
import { linkReport, type LinkWatcher } from '../report.ts';
import type { Metrics, Run, StoredModel, TrainedModel } from '../run.ts';
import { withDepthSettled } from '../sampling-params.ts';
import { deriveSeed } from '../seeds.ts';
import { readArchitecture } from '../stored-state.ts';

const NAME = 'link-prediction';
const SCORES = ['auc', 'ap', 'mrr', ...HITS_AT.map((k) => `hits_at_${k}`), 'loss'];
const MONITORS = SCORES.map((score) => `val_${score}`) as [string, ...string[]];
const TRAINING: TrainingDefaults = { epochs: 100, patience: 20, lr: 0.005, weight_decay: 0, batch_size: 512 };
const STORED_KEYS = [
  ...Object.keys({ ...HeadParams.shape, ...ProtocolParams.shape }),
  'undirected',
  'inference_batch_size',
];

const models: Record<string, ModelDefinition<unknown, never>> = { ...graphModels, ...typedModels };

type Params = FitParams & LinkParams & Record<string, unknown>;

function datasetProblem({ kind }: { kind: string }, model?: string): string | undefined {
  const fitting = Object.keys(kind === 'hetero' ? typedModels : graphModels);
  if (model === undefined || fitting.includes(model)) return kindProblem(kind);
  const cause =
    kind === 'hetero' ? `has types, which ${model} cannot read` : `has no types, which ${model} needs`;
  return kindProblem(kind) ?? `The graph ${cause}. Set model to one of ${fitting.join(', ')}.`;
}

function relationFor(
  inputs: LinkArchitecture['inputs'],
  dataset: Dataset,
  edgeType: string | null,
): Relation {
  return relationOf('nodeTypes' in inputs ? inOrderOf(inputs, dataset) : dataset, edgeType);
}

function measureWith(
  network: LinkNetwork,
  encoder: ConnectedEncoder,
  measure: HeldOutMeasure,
  { device, signal }: Pick<Placement, 'device' | 'signal'>,
  watch?: LinkWatcher,
): Promise<Metrics> {
  return withArena(async (arena) =>
    measure.of(new Scorer(network.head, await encoder.encodeAll(arena, signal), device, signal), watch),
  );
}

function protocolTags(params: Params, { name }: Relation, split: LinkSplit): TrainedModel['tags'] {
  return {
    ...(name !== undefined && { protocol_edge_type: name }),
    protocol_split_seed: params.split_seed,
    protocol_train_links: split.train.sources.length,
    protocol_val_links: split.val.links.sources.length,
    protocol_test_links: split.test.links.sources.length,
    protocol_ranked_negatives: params.ranked_negatives,
    protocol_ranked_links: params.ranked_links,
  };
}

function train(
  given: Record<string, unknown>,
  dataset: Dataset,
  run: Run,
  inputModel?: StoredModel,
): Promise<void> {
  return withArena(async (arena) => {
    const params = given as Params;
    const problem = datasetProblem(dataset, params.model);
    if (problem) throw new ConfigError(`${NAME} cannot train on the dataset. ${problem}`);
    const source = inputModel && readArchitecture(LinkArchitecture, inputModel.architecture);
    const inputs =
      source?.inputs ??
      (dataset.kind === 'hetero'
        ? describeTypes(dataset, params)
        : describeInputs(dataset, params.feature_scaling));
    const relation = relationFor(inputs, dataset, params.edge_type);
    const split = splitLinks(relation, params);
    const storedKeys = [...Object.keys(choose('model', params.model, models).params.shape), ...STORED_KEYS];
    const architecture: LinkArchitecture = {
      format: 1,
      recipe: NAME,
      model: params.model,
      inputs,
      params: Object.fromEntries(storedKeys.map((key) => [key, params[key]])),
    };
    manualSeed(deriveSeed(params.seed, 'weights'));
    const network = arena.run(() => new LinkNetwork(architecture).to(run.device));
    if (inputModel) network.loadStored(inputModel.weights);
    else network.nodes.calibrate(split.messages);
    const encoder = arena.run(() =>
      network.nodes.connect(split.messages, { params, device: run.device, arena }),
    );
    const measurer = (part: 'val' | 'test'): ((watch?: LinkWatcher) => Promise<Metrics>) => {
      const measure = arena.run(() => new HeldOutMeasure(relation, split[part], params));
      return async (watch) => ofSplit(part, await measureWith(network, encoder, measure, run, watch));
    };
    // Both now, so that a test that cannot be made is refused before training.
    const [validate, test] = [measurer('val'), measurer('test')];

    const batches = trainingBatches(network, encoder, { relation, split, params, run });
    const best = await fit({ network, batches, validate }, params, run);
    let report: ModelReport | undefined;
    const tested = await test((...scores) => (report = linkReport(...scores)));
    run.log(tested, best.epoch);
    if (encoder.features) reportCache(encoder.features, run, best.epoch);
    await run.saveModel({
      architecture,
      weights: saveSafetensors(network.storedState()),
      metrics: { ...best.metrics, ...tested },
      report,
      step: best.epoch,
      tags: protocolTags(params, relation, split),
    });
  });
}

function load(model: StoredModel, placement: Placement): LoadedModel {
  const { dataset, device, arena, signal } = placement;
  const architecture = readArchitecture(LinkArchitecture, model.architecture);
  const protocol = ProtocolParams.parse(architecture.params);
  const relation = relationFor(architecture.inputs, dataset, protocol.edge_type);
  const network = new LinkNetwork(architecture).to(device).eval();
  network.loadStored(model.weights);
  const connect = (messages: Relation['dataset'], owner: Arena): ConnectedEncoder =>
    owner.run(() => network.nodes.connect(messages, { params: architecture.params, device, arena: owner }));

  // Once nothing is being measured, no link needs hiding.
  let vectors: Tensor | undefined;
  const fromAllEdges = async (): Promise<Tensor> =>
    (vectors ??= await withArena((scratch) => connect(relation.dataset, scratch).encodeAll(arena, signal)));
  const { first, count } = relation.predicted;
  const predicted = (ends: Int32Array): Int32Array => ends.subarray(first, first + count);
  const known = partnerGraph(relation, {
    sources: predicted(relation.edges.sources),
    targets: predicted(relation.edges.targets),
  });

  return {
    evaluate: ({ part }) =>
      withArena(async (scratch) => {
        const split = splitLinks(relation, protocol);
        const measure = scratch.run(() => new HeldOutMeasure(relation, split[part], protocol));
        return ofSplit(
          part,
          await measureWith(network, connect(split.messages, scratch), measure, placement),
        );
      }),
    async predict(query) {
      const scorer = new Scorer(network.head, await fromAllEdges(), device, query.signal ?? signal);
      return predictPartners(scorer, relation, known, query);
    },
    async embed({ nodeType }) {
      const nodes = nodeType === undefined ? relation.sources : relation.nodeSet(nodeType);
      const all = await fromAllEdges();
      return scope(() => embeddingsOf(nodes.rows, all.narrow(0, nodes.first, nodes.count), nodes.name));
    },
  };
}

export const linkPrediction: Recipe = {
  name: NAME,
  description: 'Predicts which pairs of nodes in a static graph are linked',
  defaultModel: 'graphsage',
  models: describeModels(models, (name, { params }) => {
    const shape = {
      ...LinkParams.shape,
      ...(name in graphModels && FeatureCacheParams.shape),
      ...(name in typedModels && TypedSamplingParams.shape),
    };
    const schema = paramsSchema(name, { params, training: TRAINING }, { monitors: MONITORS, shape });
    return withLinkChecks(withDepthSettled(schema));
  }),
  metrics: [...MONITORS, ...SCORES.map((score) => `test_${score}`), 'train_loss'],
  objective: { metric: 'val_auc', goal: 'max' },
  datasetProblem,
  modelProblem: checkNeeds((described) => {
    const { inputs } = readArchitecture(LinkArchitecture, described);
    const options = ['top_k'] as const;
    return 'nodeTypes' in inputs
      ? { ...typedNeeds(inputs), options }
      : { ...inputNeeds(inputs), kinds: ['graph'], options };
  }),
  train,
  load,
};
