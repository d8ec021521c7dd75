import { z } from 'zod';
import type { EventDataset, EventLabels } from '#data';
import { rowsAt } from '#graph';
import { defineModel, dropoutRate, layerCount, Mlp, width } from '#models';
import type { ModelReport } from '#protocol';
import {
  type Arena,
  cat,
  crossEntropy,
  joinStates,
  loadSafetensors,
  manualSeed,
  saveSafetensors,
  scope,
  stateUnder,
  type Tensor,
  tensor,
  where,
  withArena,
} from '#tensor';
import { embedAt, nodeEmbedder } from '../embedding/temporal.ts';
import { ConfigError } from '../errors.ts';
import { fit, type TrainingBatch } from '../fit.ts';
import { collectRows } from '../inference.ts';
import { classAuc, classificationMetrics, ofSplit } from '../metrics.ts';
import { checkNeeds } from '../needs.ts';
import { describeModels, type FitParams, paramsSchema } from '../params.ts';
import { classPredictions } from '../predictions.ts';
import type { LoadedModel, Placement, Recipe } from '../recipe.ts';
import { classReport, type ClassWatcher } from '../report.ts';
import { inBatches, shuffled } from '../row-batches.ts';
import type { Metrics, Run, StoredModel } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import {
  describeClassChange,
  loadForClasses,
  loadWeights,
  positionsIn,
  readArchitecture,
} from '../stored-state.ts';
import { LINK_RECIPE, LinkModel, linkNeeds, NOT_EVENTS, requireEvents } from '../temporal/link-model.ts';
import { CUTS, cutByTime } from '../temporal/split.ts';
import { askedRows, Timeline } from '../temporal/timeline.ts';

const NAME = 'temporal-node-classification';
const MONITORS = ['val_auc', 'val_accuracy', 'val_macro_f1', 'val_loss'] as const;
const NO_LABELS = 'It has no labels. Add it again with a label column or a labels file.';
const INFERENCE_BATCH_SIZE = 1000;

const Architecture = z.object({
  format: z.literal(1, 'This runner reads format 1. Upgrade it'),
  recipe: z.literal(NAME),
  model: z.literal('mlp'),
  params: z.record(z.string(), z.unknown()),
  inputs: z.int().min(1),
  classes: z.array(z.string()),
  /** The frozen link model's architecture. */
  encoder: z.record(z.string(), z.unknown()),
});

const head = defineModel({
  description: "A multilayer perceptron on the link model's embeddings",
  params: z.object({
    hidden: width(100, 'Width of each hidden layer'),
    layers: layerCount(2, 'Linear layers, the output layer included'),
    dropout: dropoutRate(0.1, 'Dropout between layers'),
  }),
  training: { epochs: 100, patience: 10, lr: 1e-3, weight_decay: 0, batch_size: 100 },
  build: (params, sizes) => new Mlp(sizes, params),
});

/** Replays the stream, and keeps each labelled node's embedding from just before its event. On the CPU. */
async function embedLabelled(
  encoder: LinkModel,
  labels: EventLabels,
  arena: Arena,
  signal?: AbortSignal,
): Promise<Tensor> {
  return withArena(async (scratch) => {
    const { events } = encoder.stream;
    const [labelled, nodes, history] = scratch.run(
      () => [tensor(labels.events), tensor(labels.nodes), encoder.historyOf(events)] as const,
    );
    const parts: Tensor[] = [];
    await encoder.replay(events, history, signal, (batch, { sources, targets }) => {
      const firstId = batch.ids.select(0, 0).item();
      const [start = 0, end = 0] = labelled
        .searchsorted(tensor(Int32Array.of(firstId, firstId + batch.ids.numel)))
        .toArray();
      const places = labelled.narrow(0, start, end - start).sub(firstId);
      const isSource = rowsAt(batch.sources, places)
        .eq(nodes.narrow(0, start, end - start))
        .unsqueeze(1);
      const rows = where(isSource.to(sources.device), rowsAt(sources, places), rowsAt(targets, places));
      parts.push(scratch.run(() => rows.to('cpu')));
    });
    return arena.run(() => cat(parts));
  });
}

/** The labels in each part of the link recipe's split by time. */
function splitLabels(encoder: LinkModel, labels: EventLabels): Record<'train' | 'val' | 'test', Int32Array> {
  const cuts = Int32Array.from(cutByTime(encoder.stream.events.times));
  const [first, second] = scope(() => tensor(labels.events).searchsorted(tensor(cuts)).toArray());
  const all = labels.events.map((_, label) => label);
  const parts = {
    train: all.subarray(0, first),
    val: all.subarray(first, second),
    test: all.subarray(second),
  };
  for (const [name, part] of Object.entries(parts)) {
    const classCount = new Set(part.map((label) => labels.values[label]!)).size;
    if (classCount >= 2) continue;
    throw new ConfigError(
      `Cut at 70% and 85% of time, the ${name} part has ${part.length} labels of ${classCount} classes, and AUC needs two. ` +
        'Use a dataset with more labels.',
    );
  }
  return parts;
}

/** `classes` has a position among the head's outputs for each label. */
function measure(
  logitsOf: (batch: { nodes: Tensor }) => Tensor,
  rows: Int32Array,
  classes: Tensor,
  signal?: AbortSignal,
  watch?: ClassWatcher,
): Promise<Metrics> {
  return withArena(async (arena) => {
    const logits = await collectRows(inBatches(rows, INFERENCE_BATCH_SIZE), logitsOf, {
      rowCount: rows.length,
      arena,
      signal,
    });
    const truth = arena.run(() => rowsAt(classes, tensor(rows)));
    watch?.(logits, truth);
    return { ...classificationMetrics(logits, truth), auc: classAuc(logits, truth) };
  });
}

function trainHead(
  params: FitParams,
  dataset: EventDataset,
  run: Run,
  inputModel: StoredModel | undefined,
): Promise<void> {
  const { eventLabels: labels } = dataset;
  if (!labels) throw new ConfigError(`${NAME} cannot train on this dataset. ${NO_LABELS}`);
  if (!inputModel)
    throw new ConfigError(`${NAME} starts from a model of ${LINK_RECIPE}. Name one with from_model.`);
  return withArena(async (arena) => {
    const { architecture: described, weights } = inputModel;
    const source = described.recipe === NAME ? readArchitecture(Architecture, described) : undefined;
    const saved = arena.run(() => loadSafetensors(weights).tensors);
    const encoder = arena.run(() =>
      LinkModel.load(
        source?.encoder ?? described,
        source ? stateUnder('encoder', saved) : saved,
        dataset,
        run.device,
      ),
    );
    const split = splitLabels(encoder, labels);
    run.print(`Replaying ${dataset.times.length} events through ${encoder.architecture.model}.`);
    const embeddings = await embedLabelled(encoder, labels, arena, run.signal);
    const inputs = embeddings.size(1);
    if (inputs === 0)
      throw new ConfigError(`${encoder.architecture.model} has no embeddings. Start from another model.`);
    manualSeed(deriveSeed(params.seed, 'weights'));
    const network = arena.run(() =>
      head.build(params, { inputs, outputs: labels.classes.length }).to(run.device),
    );
    if (source) {
      run.print(describeClassChange(source.classes, labels.classes));
      loadForClasses(network.stateDict(), stateUnder('head', saved), {
        from: source.classes,
        to: labels.classes,
        stateWith: (outputs) => head.build(params, { inputs, outputs }).stateDict(),
      });
    }
    const classes = arena.run(() => tensor(labels.values).cast('int64'));
    const logitsOf = ({ nodes }: { nodes: Tensor }): Tensor =>
      network.forward(rowsAt(embeddings, nodes).to(run.device));

    function* batches(): Generator<TrainingBatch> {
      for (const batch of inBatches(shuffled(split.train), params.batch_size)) {
        yield {
          size: batch.nodes.numel,
          loss: () => crossEntropy(logitsOf(batch), rowsAt(classes, batch.nodes).to(run.device)),
        };
      }
    }
    const evaluate = async (part: 'val' | 'test', watch?: ClassWatcher): Promise<Metrics> =>
      ofSplit(part, await measure(logitsOf, split[part], classes, run.signal, watch));

    const best = await fit({ network, batches, validate: () => evaluate('val') }, params, run);
    let report: ModelReport | undefined;
    const tested = await evaluate(
      'test',
      (logits, truth) => (report = classReport(logits, truth, labels.classes)),
    );
    run.log(tested, best.epoch);
    const architecture: z.infer<typeof Architecture> = {
      format: 1,
      recipe: NAME,
      model: 'mlp',
      params: head.params.parse(params),
      inputs,
      classes: [...labels.classes],
      encoder: encoder.architecture,
    };
    await run.saveModel({
      architecture,
      weights: saveSafetensors(joinStates({ head: network.stateDict(), encoder: encoder.storedTensors() })),
      metrics: { ...best.metrics, ...tested },
      report,
      step: best.epoch,
      tags: {
        protocol_time_cuts: CUTS.join(', '),
        ...Object.fromEntries(
          Object.entries(split).map(([part, rows]) => [`protocol_${part}_labels`, rows.length]),
        ),
      },
    });
  });
}

function loadHead(model: StoredModel, placement: Placement): LoadedModel {
  const { device, signal } = placement;
  const dataset = requireEvents(placement.dataset);
  const {
    params,
    inputs,
    classes,
    encoder: architecture,
  } = readArchitecture(Architecture, model.architecture);
  const saved = loadSafetensors(model.weights).tensors;
  const encoder = LinkModel.load(architecture, stateUnder('encoder', saved), dataset, device);
  const network = head.build(params, { inputs, outputs: classes.length }).to(device).eval();
  loadWeights(network.stateDict(), stateUnder('head', saved));
  const timeline = new Timeline(encoder, dataset, signal);
  return {
    embed: nodeEmbedder(encoder, dataset, timeline),
    evaluate: ({ part }) =>
      withArena(async (arena) => {
        const labels = dataset.eventLabels as EventLabels;
        const rows = splitLabels(encoder, labels)[part];
        timeline.rewind();
        const embeddings = await embedLabelled(encoder, labels, arena, signal);
        const positions = positionsIn(classes, labels.classes);
        const truth = arena.run(() => tensor(labels.values.map((value) => positions[value]!)).cast('int64'));
        return ofSplit(
          part,
          await measure(
            ({ nodes }) => network.forward(rowsAt(embeddings, nodes).to(device)),
            rows,
            truth,
            signal,
          ),
        );
      }),
    predict: (query) =>
      withArena(async (arena) => {
        const rows = askedRows(dataset, query.ids);
        const { time, history } = await timeline.at(query.time);
        const logits = await collectRows(
          inBatches(rows, INFERENCE_BATCH_SIZE),
          ({ nodes }) => network.forward(embedAt(encoder, nodes, time, history)),
          { rowCount: rows.length, arena, signal: query.signal },
        );
        return classPredictions(dataset, rows, logits, classes);
      }),
  };
}

export const temporalNodeClassification: Recipe = {
  name: NAME,
  description: "Predicts a node's class at each labelled event, from a stored link model's embedding of it",
  defaultModel: 'mlp',
  models: describeModels({ mlp: head }, (name, model) =>
    paramsSchema(name, model, { monitors: MONITORS, shape: {} }),
  ),
  metrics: [...MONITORS, ...MONITORS.map((metric) => metric.replace('val', 'test')), 'train_loss'],
  objective: { metric: 'val_auc', goal: 'max' },
  startsFrom: LINK_RECIPE,
  datasetProblem({ kind, summary }) {
    if (kind !== 'events') return NOT_EVENTS;
    return summary.classes ? undefined : NO_LABELS;
  },
  modelProblem: checkNeeds((architecture) => {
    const { encoder, classes } = readArchitecture(Architecture, architecture);
    return { ...linkNeeds(encoder), classes, options: ['time'] };
  }),
  train: (params, dataset, run, inputModel) =>
    trainHead(params as typeof params & FitParams, requireEvents(dataset), run, inputModel),
  load: loadHead,
};
