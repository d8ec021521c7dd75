import { z } from 'zod';
import type { EventDataset } from '#data';
import { type Events, NegativeSampler, type Ownership, pairCount } from '#graph';
import { eventModels } from '#models';
import type { ModelReport } from '#protocol';
import {
  cloneState,
  copyState,
  joinStates,
  loadSafetensors,
  manualSeed,
  saveSafetensors,
  scope,
  stateUnder,
  withArena,
} from '#tensor';
import { SPREAD_EVENT_MODELS, type StreamOwners, streamOwners } from '../distributed/event-stream.ts';
import { partsProblem, withWorkers, WorkerParams } from '../distributed/index.ts';
import { nodeEmbedder } from '../embedding/temporal.ts';
import { ConfigError } from '../errors.ts';
import { fit, type TrainingBatch } from '../fit.ts';
import { ofSplit } from '../metrics.ts';
import { checkNeeds } from '../needs.ts';
import { describeModels, type FitParams, paramsSchema, parseOrRefuse } from '../params.ts';
import type { LoadedModel, Placement, Recipe } from '../recipe.ts';
import { linkReport } from '../report.ts';
import type { Metrics, Run, StoredModel, TrainedModel } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import {
  evaluate,
  evaluateTest,
  lastTime,
  type Scoring,
  TEST_SCORES,
  trainingBatches,
} from '../temporal/scoring.ts';
import {
  LINK_RECIPE,
  LinkModel,
  linkNeeds,
  NOT_EVENTS,
  requireEvents,
  storedParams,
  streamEvents,
  StreamParams,
} from '../temporal/link-model.ts';
import { fingerprintOf, leftMemory } from '../temporal/left-memory.ts';
import { partnerPredictor } from '../temporal/partners.ts';
import { CUTS, type EventSplit, splitEvents } from '../temporal/split.ts';
import { Timeline } from '../temporal/timeline.ts';

const BASELINE = 'edgebank';
const MONITORS = ['val_ap', 'val_auc', 'val_loss'] as const;

const ProtocolParams = z.object({
  hidden_nodes: z
    .number()
    .min(0)
    .max(1)
    .default(0.1)
    .describe('The share of nodes whose events are hidden from training, for the inductive test'),
  split_seed: z.int().min(0).default(0).describe('Decides which nodes are hidden'),
  ranked_negatives: z
    .int()
    .min(0)
    .max(100_000)
    .default(20)
    .describe('Negatives that each test event is ranked among for MRR, or as many as there are. 0 skips MRR'),
});

const shape = { ...StreamParams.shape, ...ProtocolParams.shape, ...WorkerParams.shape };

type Params = FitParams & StreamParams & z.infer<typeof ProtocolParams> & z.infer<typeof WorkerParams>;

function protocolTags(params: Params, split: EventSplit, rankedCount: number): TrainedModel['tags'] {
  const defaults = z.object(shape).parse({});
  const isPublished = (['hidden_nodes', 'eval_batch_size', 'batch_span'] as const).every(
    (key) => params[key] === defaults[key],
  );
  return {
    protocol_name: isPublished ? 'dyglib' : 'dyglib, with other settings',
    protocol_time_cuts: CUTS.join(', '),
    protocol_hidden_nodes: split.hiddenCount,
    protocol_split_seed: params.split_seed,
    protocol_train_events: pairCount(split.training),
    protocol_val_events: pairCount(split.validation),
    protocol_test_events: pairCount(split.test),
    protocol_inductive_events: pairCount(split.inductive),
    protocol_eval_batch_size: params.eval_batch_size,
    ...(params.batch_span !== null && { protocol_batch_span: params.batch_span }),
    protocol_ranked_negatives: rankedCount,
  };
}

/** EdgeBank with unlimited memory, on the same events and against the same negatives. */
function testBaseline(
  model: LinkModel,
  evaluation: Scoring,
  split: EventSplit,
  rankedCount: number,
): Promise<Metrics> {
  return withArena(async (arena) => {
    const network = arena.run(() => eventModels[BASELINE].build({}, model.stream).to(model.stream.device));
    arena.run(() => {
      for (const events of [split.training, split.validation])
        network.encode(events, evaluation.history).commit?.(events);
    });
    const { loss: _, ...scores } = await evaluateTest({ ...evaluation, network }, split, rankedCount);
    return ofSplit(BASELINE, scores);
  });
}

function scoringOf(model: LinkModel, signal: AbortSignal | undefined): Scoring {
  const { events } = model.stream;
  return {
    network: model.scorer,
    history: model.historyOf(events),
    batching: model.evalBatching,
    negatives: new NegativeSampler(events),
    signal,
  };
}

async function validate(evaluation: Scoring, split: EventSplit): Promise<Metrics> {
  return ofSplit('val', await evaluate(evaluation, { name: 'val', events: split.validation }));
}

/** Goes on from the state that validation left. */
async function test(
  model: LinkModel,
  evaluation: Scoring,
  split: EventSplit,
  wanted: number,
): Promise<{ tested: Metrics; rankedCount: number; report?: ModelReport }> {
  let report: ModelReport | undefined;
  const rankedCount = Math.min(wanted, evaluation.negatives.mostRanked(lastTime(split.validation)));
  const tested = ofSplit('test', {
    ...(await evaluateTest(evaluation, split, rankedCount, (...scores) => (report = linkReport(...scores)))),
    ...(await testBaseline(model, evaluation, split, rankedCount)),
  });
  return { tested, rankedCount, report };
}

function firstModel(
  params: Params,
  dataset: EventDataset,
  split: { all: Events; training: Events },
  device: string,
  inputModel: StoredModel | undefined,
  owners: StreamOwners | undefined,
): LinkModel {
  if (!inputModel) return LinkModel.create(params, dataset, split, device, owners);
  const architecture = { ...inputModel.architecture, model: params.model, params: storedParams(params) };
  return LinkModel.load(architecture, loadSafetensors(inputModel.weights).tensors, dataset, device, owners);
}

function trainLinks(
  params: Params,
  dataset: EventDataset,
  run: Run,
  inputModel: StoredModel | undefined,
  ownership: Ownership | undefined,
): Promise<void> {
  return withArena(async (arena) => {
    const all = arena.run(() => streamEvents(dataset));
    const split = arena.run(() => splitEvents(all, dataset.rowCount, params));
    const owners = ownership && arena.run(() => streamOwners(ownership, all, params.remote_cache));
    manualSeed(deriveSeed(params.seed, 'weights'));
    const model = arena.run(() =>
      firstModel(params, dataset, { all, ...split }, run.device, inputModel, owners),
    );
    const { network } = model;
    const training = arena.run(() => ({
      history: model.historyOf(split.training),
      negatives: new NegativeSampler(split.training),
    }));
    const evaluation = arena.run(() => scoringOf(model, run.signal));

    const batching = { ...model.evalBatching, size: params.batch_size };
    const batches = (seed: number): Iterable<TrainingBatch> =>
      trainingBatches(
        {
          network: model.scorer,
          batching,
          negatives: training.negatives,
          history: { ...training.history, seed },
        },
        split.training,
      );
    // Validation is undone, so that the best epoch is kept with the memory that its training left.
    const memory = leftMemory(network);
    const validateAndUndo = (): Promise<Metrics> =>
      withArena(async (scratch) => {
        const left = scratch.run(() => cloneState(memory));
        const metrics = await validate(evaluation, split);
        copyState(memory, left);
        return metrics;
      });

    const best = await fit(
      {
        network,
        lasting: network.weights(),
        batches,
        validate: validateAndUndo,
        group: ownership?.group,
        ownState: memory,
      },
      params,
      run,
    );
    const weights = scope(() => {
      const whole = new Map([...memory].map(([name, rows]) => [name, ownership?.joinOnFirst(rows) ?? rows]));
      return saveSafetensors(new Map([...model.storedTensors(), ...joinStates({ memory: whole })]));
    });
    if (memory.size > 0) await validate(evaluation, split);
    const { tested, rankedCount, report } = await test(model, evaluation, split, params.ranked_negatives);
    if (rankedCount < params.ranked_negatives)
      run.print(
        `MRR ranks among ${rankedCount} negatives, since some test event's source has no more targets that it does not meet at that time.`,
      );
    run.log(tested, best.epoch);
    await run.saveModel({
      architecture: { ...model.architecture, memory_of: fingerprintOf(model.stream, split.training) },
      weights,
      metrics: { ...best.metrics, ...tested },
      report,
      step: best.epoch,
      tags: protocolTags(params, split, rankedCount),
    });
  });
}

function loadLinks({ architecture, weights }: StoredModel, placement: Placement): LoadedModel {
  const { device, signal } = placement;
  const dataset = requireEvents(placement.dataset);
  const saved = loadSafetensors(weights).tensors;
  const model = LinkModel.load(architecture, saved, dataset, device);
  const timeline = new Timeline(model, dataset, signal);
  return {
    predict: partnerPredictor(model, dataset, timeline),
    embed: nodeEmbedder(model, dataset, timeline),
    evaluate: ({ part, params }) =>
      withArena(async (arena) => {
        const protocol = parseOrRefuse(ProtocolParams, params, 'Bad parameters');
        const split = arena.run(() => splitEvents(model.stream.events, dataset.rowCount, protocol));
        const evaluation = arena.run(() => scoringOf(model, signal));
        const memory = leftMemory(model.network);
        timeline.rewind();
        if (memory.size > 0 && architecture.memory_of === fingerprintOf(model.stream, split.training)) {
          scope(() => copyState(memory, stateUnder('memory', saved)));
        } else {
          await model.replay(
            split.training,
            arena.run(() => model.historyOf(split.training)),
            signal,
          );
        }
        const validated = await validate(evaluation, split);
        return part === 'val'
          ? validated
          : (await test(model, evaluation, split, protocol.ranked_negatives)).tested;
      }),
  };
}

/** Weights steer only a sampler that draws. */
function refuseIdleWeights(
  { weight_feature: feature, sampler = 'recent' }: Record<string, unknown>,
  context: z.RefinementCtx,
): void {
  if (feature === null || sampler !== 'recent') return;
  context.addIssue({
    code: 'custom',
    path: ['weight_feature'],
    message: `weight_feature is ${feature}, but no events are drawn. Leave it out, or use a model whose sampler is uniform or time_interval.`,
  });
}

function unspreadProblem({ model }: Readonly<Record<string, unknown>>, workers: number): string | undefined {
  if (workers === 1 || SPREAD_EVENT_MODELS.includes(String(model))) return undefined;
  return `workers is ${workers}, but ${model} trains on one. Leave workers out, or use one of ${SPREAD_EVENT_MODELS.join(', ')}.`;
}

export const temporalLinkPrediction: Recipe = {
  name: LINK_RECIPE,
  description: 'Predicts which pairs meet next in a stream of timed events',
  defaultModel: 'nlb-edge',
  models: describeModels(eventModels, (name, model) =>
    paramsSchema(name, model, { monitors: MONITORS, shape }).superRefine(refuseIdleWeights),
  ),
  metrics: [
    ...MONITORS,
    ...TEST_SCORES.flatMap((score) => [`test_${score}`, `test_${BASELINE}_${score}`]),
    'test_loss',
    'train_loss',
  ],
  objective: { metric: 'val_ap', goal: 'max' },
  baseline: BASELINE,
  datasetProblem: ({ kind }) => (kind === 'events' ? undefined : NOT_EVENTS),
  modelProblem: checkNeeds((architecture) => ({ ...linkNeeds(architecture), options: ['time', 'top_k'] })),
  workersProblem: (params, dataset, workers) =>
    unspreadProblem(params, workers) ?? partsProblem(dataset, workers),
  async train(params, dataset, run, inputModel) {
    const problem = unspreadProblem(params, run.group?.size ?? 1);
    if (problem) throw new ConfigError(problem);
    return withWorkers(run, dataset, params, (ownership) =>
      trainLinks(params as typeof params & Params, requireEvents(dataset), run, inputModel, ownership),
    );
  },
  load: loadLinks,
};
