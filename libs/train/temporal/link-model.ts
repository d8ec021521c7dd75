/** An event model tied to a dataset: how one is made, stored, loaded and brought up to a time. */
import { z } from 'zod';
import { type Dataset, type EventDataset, partOf } from '#data';
import {
  type Batching,
  DistributedTemporalGraph,
  eventBatches,
  type Events,
  eventsOf,
  pairCount,
  rowsAt,
  TemporalGraph,
} from '#graph';
import { type Encoding, type EventModel, eventModels, EventStream, type History } from '#models';
import { joinStates, moments, noGrad, scope, type StateDict, stateUnder, type Tensor } from '#tensor';
import {
  DistributedEventStream,
  ownRowsOf,
  sharedScorer,
  type StreamOwners,
} from '../distributed/event-stream.ts';
import { jointExtremes, jointMoments } from '../distributed/statistics.ts';
import { ConfigError } from '../errors.ts';
import type { Needs } from '../needs.ts';
import { choose, count } from '../params.ts';
import { pause } from '../pause.ts';
import { loadWeights, readArchitecture } from '../stored-state.ts';
import { chooseColumns, ColumnChoice, ColumnScaler, denseRows } from './columns.ts';
import type { PairScorer } from './scoring.ts';

export const LINK_RECIPE = 'temporal-link-prediction';

/** How a stream reaches a model, in training and afterwards. */
export const StreamParams = z.object({
  batch_span: z
    .number()
    .positive()
    .nullable()
    .default(null)
    .describe("Batch by windows of this length in the dataset's time, each cut into batches by count"),
  eval_batch_size: count(
    200,
    'Events in each batch of validation and test. AP and AUC are means over groups of this size, so compare only equal ones',
  ),
  weight_feature: z
    .int()
    .min(0)
    .nullable()
    .default(null)
    .describe('Sample past events in proportion to this event feature, numbered from 0'),
  feature_scaling: z
    .enum(['standard', 'none'])
    .default('standard')
    .describe('Whether each feature column gets mean 0 and deviation 1'),
});
export type StreamParams = z.infer<typeof StreamParams>;

const LinkArchitecture = z.object({
  format: z.literal(1, 'This runner reads format 1. Upgrade it'),
  recipe: z.literal(LINK_RECIPE, `Start from a model of ${LINK_RECIPE}`),
  model: z.string(),
  params: z.record(z.string(), z.unknown()),
  nodeColumns: ColumnChoice,
  eventColumns: ColumnChoice,
});
type LinkArchitecture = z.infer<typeof LinkArchitecture>;

export function linkNeeds(described: unknown): Pick<Needs, 'kinds' | 'features' | 'eventFeatures'> {
  const { nodeColumns, eventColumns } = readArchitecture(LinkArchitecture, described);
  const needed = ({ kept, width }: ColumnChoice): number | undefined => (kept.length > 0 ? width : undefined);
  return { kinds: ['events'], features: needed(nodeColumns), eventFeatures: needed(eventColumns) };
}

/** Those of a task's parameters that the model needs again when it is loaded. */
export function storedParams(params: { model: string }): Record<string, unknown> {
  const keys = { ...choose('model', params.model, eventModels).params.shape, ...StreamParams.shape };
  return Object.fromEntries(Object.entries(params).filter(([key]) => Object.hasOwn(keys, key)));
}

export const NOT_EVENTS = 'It has no times. Add it again with a column of times (--time-column).';

export function requireEvents(dataset: Dataset): EventDataset {
  if (dataset.kind === 'events') return dataset;
  throw new ConfigError(`The dataset is a ${dataset.kind}. ${NOT_EVENTS}`);
}

/** Models see time from the first event on, so a stream scores the same whatever its clock started at. */
export function streamEvents(dataset: EventDataset): Events {
  return scope(() => {
    const events = eventsOf(dataset);
    return { ...events, times: events.times.sub(dataset.times[0] ?? 0) };
  });
}

function eventWeights({ eventRows: features, owners }: Inputs, column: number | null): Tensor | undefined {
  if (column === null) return undefined;
  if (column >= features.size(1)) {
    throw new ConfigError(
      `weight_feature is ${column}, but events have ${features.size(1)} features, numbered from 0. Give one of those.`,
    );
  }
  const held = features.select(1, column).clone();
  const weights = owners ? owners.events.join(held) : held;
  if (weights.lt(0).sum().item() === 0) return weights;
  throw new ConfigError(
    `weight_feature is ${column}, but that feature is negative for some events. Give another.`,
  );
}

interface Inputs {
  dataset: EventDataset;
  events: Events;
  /** With `owners`, only this worker's. */
  nodeRows: Tensor;
  eventRows: Tensor;
  owners?: StreamOwners;
}

function inputsOf(dataset: EventDataset, events: Events, owners?: StreamOwners): Inputs {
  const { features, eventFeatures } = partOf(dataset) ?? dataset;
  return {
    dataset,
    events,
    owners,
    nodeRows: denseRows(features, owners?.nodes.nodes.numel ?? dataset.rowCount),
    eventRows: denseRows(eventFeatures, owners?.events.nodes.numel ?? pairCount(events)),
  };
}

/** Make one inside a scope or an arena, which then owns its tensors. */
export class LinkModel {
  readonly network: EventModel;
  /** The network, or with several workers, all their networks as one. */
  readonly scorer: PairScorer;
  readonly stream: EventStream;
  readonly evalBatching: Batching;
  private readonly scalers: { node: ColumnScaler; event: ColumnScaler };
  private readonly weights: Tensor | undefined;
  private readonly owners: StreamOwners | undefined;

  private constructor(
    readonly architecture: LinkArchitecture,
    inputs: Inputs,
    device: string,
    prepare: (scalers: LinkModel['scalers']) => void,
  ) {
    const params = StreamParams.parse(architecture.params);
    this.scalers = {
      node: new ColumnScaler(architecture.nodeColumns),
      event: new ColumnScaler(architecture.eventColumns),
    };
    prepare(this.scalers);
    const { owners } = inputs;
    this.owners = owners;
    this.stream = scope(() => {
      const data = {
        nodeCount: inputs.dataset.rowCount,
        events: inputs.events,
        nodeFeatures: this.scalers.node.forward(inputs.nodeRows),
        eventFeatures: this.scalers.event.forward(inputs.eventRows),
        device,
      };
      return owners ? new DistributedEventStream(data, owners) : new EventStream(data);
    });
    this.weights = eventWeights(inputs, params.weight_feature);
    this.evalBatching = { size: params.eval_batch_size, span: params.batch_span ?? undefined };
    this.network = choose('model', architecture.model, eventModels)
      .build(architecture.params, this.stream)
      .to(device);
    this.scorer = owners ? sharedScorer(this.network, owners.nodes) : this.network;
    inputs.nodeRows.dispose();
    inputs.eventRows.dispose();
  }

  /** With first weights, and statistics from the `training` events alone. */
  static create(
    params: StreamParams & { model: string },
    dataset: EventDataset,
    split: { all: Events; training: Events },
    device: string,
    owners?: StreamOwners,
  ): LinkModel {
    const inputs = inputsOf(dataset, split.all, owners);
    const { ids } = split.training;
    const trainingRows = rowsAt(inputs.eventRows, owners ? ownRowsOf(owners, ids) : ids);
    const group = owners?.nodes.group;
    const columnsOf = (rows: Tensor): ColumnChoice =>
      chooseColumns(group ? jointExtremes(group, rows) : rows);
    const measure: typeof moments = group ? (rows) => jointMoments(group, rows) : moments;
    const architecture: LinkArchitecture = {
      format: 1,
      recipe: LINK_RECIPE,
      model: params.model,
      params: storedParams(params),
      nodeColumns: columnsOf(inputs.nodeRows),
      eventColumns: columnsOf(trainingRows),
    };
    const model = new LinkModel(architecture, inputs, device, ({ node, event }) => {
      if (params.feature_scaling === 'none') return;
      node.calibrate(inputs.nodeRows, measure);
      event.calibrate(trainingRows, measure);
    });
    trainingRows.dispose();
    model.network.calibrate?.(split.training);
    return model;
  }

  /** In evaluation mode, and remembering no event yet. */
  static load(
    described: unknown,
    saved: StateDict,
    dataset: EventDataset,
    device: string,
    owners?: StreamOwners,
  ): LinkModel {
    const architecture = readArchitecture(LinkArchitecture, described);
    const model = new LinkModel(
      architecture,
      inputsOf(dataset, streamEvents(dataset), owners),
      device,
      ({ node, event }) => {
        node.loadStateDict(stateUnder('node_inputs', saved));
        event.loadStateDict(stateUnder('event_inputs', saved));
      },
    );
    loadWeights(model.network.eval().weights(), stateUnder('network', saved));
    return model;
  }

  storedTensors(): StateDict {
    const { node, event } = this.scalers;
    return joinStates({
      network: this.network.weights(),
      node_inputs: node.stateDict(),
      event_inputs: event.stateDict(),
    });
  }

  /** What a model may sample from. Evaluation's draws have a fixed seed. */
  historyOf(events: Events): History {
    const graph = this.owners
      ? new DistributedTemporalGraph(this.owners.nodes)
      : new TemporalGraph(this.stream.nodeCount);
    scope(() => void graph.append(events, this.weights && rowsAt(this.weights, events.ids)));
    return { graph, weighted: this.weights !== undefined, seed: 0 };
  }

  /** Takes `events` in without learning. `visit` sees each batch as it was encoded before that. */
  async replay(
    events: Events,
    history: History,
    signal?: AbortSignal,
    visit?: (batch: Events, encoding: Encoding) => void,
  ): Promise<void> {
    if (!visit && this.network.states().length === 0) return;
    for (const batch of eventBatches(events, this.evalBatching)) {
      scope(() =>
        noGrad(() => {
          const encoding = this.network.encode(batch, history);
          visit?.(batch, encoding);
          encoding.commit?.(batch);
        }),
      );
      await pause(signal);
    }
  }
}
