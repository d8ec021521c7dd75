import { z } from 'zod';
import {
  distinct,
  type Events,
  fromBothEnds,
  interleave,
  NodeMemory,
  PADDING,
  type Pairs,
  rowsAt,
  StreamState,
} from '#graph';
import { cat, GruCell, noGrad, randn, scope, type Tensor, where, zeros } from '#tensor';
import { defineModel } from '../model.ts';
import { AttentionNetwork, ownNodeRows } from './attention-network.ts';
import {
  byEnd,
  type Encoding,
  type EndRows,
  endsOf,
  EventModel,
  type History,
  LinkHead,
  rowsOfEvents,
} from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { hitsOf } from './hits.ts';
import { attentionParams, EVENT_TRAINING, neighborCount } from './params.ts';
import { type Restarter, SequenceRestarter, StaticRestarter } from './restarters.ts';
import { TimeEncoder } from './time-encoder.ts';

const Side = z.enum(['left', 'right']);

const Params = attentionParams({ layers: 1, neighbors: 10, hidden: 100 }).safeExtend({
  message_source: Side.default('left').describe('The memory that messages are made from'),
  update_source: Side.default('right').describe('The memory that a message is applied to'),
  restarter: z
    .enum(['sequence', 'static', 'none'])
    .default('sequence')
    .describe('What estimates memory after a restart. none never restarts, and is called TIGE'),
  restart_probability: z
    .number()
    .min(0)
    .max(1)
    .default(0.01)
    .describe('The chance of a restart after each training batch'),
  restart_length: neighborCount(40, 'Past events that the sequence restarter reads'),
});
type Params = z.infer<typeof Params>;

/** The time of the last event taken in, and what that was at the last restart. */
class Clock extends StreamState {
  readonly latest = zeros([], { dtype: 'float64' });
  readonly restart = zeros([], { dtype: 'float64' });

  reset(): void {
    this.latest.fill_(0);
    this.restart.fill_(0);
  }
}

/** Two memories per node: left from just before its last event, and right from just after (Zhang et al., 2023). */
class Tiger extends EventModel {
  readonly time: TimeEncoder;
  readonly cell: GruCell;
  readonly network: AttentionNetwork;
  /** E: a row for whether a node is among the other end's recent neighbours. */
  readonly hits: Tensor;
  readonly head: LinkHead;
  readonly restarter: Restarter | undefined;
  private readonly left: NodeMemory;
  private readonly right: NodeMemory;
  private readonly mailbox: NodeMemory;
  private readonly clock = new Clock();

  constructor(
    private readonly params: Params,
    stream: EventStream,
  ) {
    super(stream);
    const { hidden } = params;
    const messageWidth = 2 * hidden + stream.eventWidth + params.time_width;
    this.time = new TimeEncoder(params);
    this.cell = new GruCell(messageWidth, hidden);
    this.network = new AttentionNetwork(params, stream, { memory: true, residual: false });
    this.hits = randn([2, hidden]).requiresGrad_();
    this.head = new LinkHead(hidden);
    if (params.restarter === 'static') this.restarter = new StaticRestarter(params, stream);
    if (params.restarter === 'sequence')
      this.restarter = new SequenceRestarter(params, stream, params.restart_length);
    this.left = new NodeMemory(stream.nodeCount, hidden);
    this.right = new NodeMemory(stream.nodeCount, hidden);
    this.mailbox = new NodeMemory(stream.nodeCount, messageWidth);
  }

  encode(pairs: Pairs, history: History): Encoding {
    const sample = this.network.sample(endsOf(pairs), history);
    this.refill(sample.nodes, history);
    const mail = this.mailbox.read(sample.nodes);
    const updated = this.cell.forward(mail.values, this[this.params.update_source].read(sample.nodes).values);
    const right = where(mail.written, updated, this.right.read(sample.nodes).values);
    const embeddings = this.network.forward(sample, this.time, right);

    const hit = hitsOf(pairs, rowsAt(sample.blocks.at(-1)!.neighbors.nodes, sample.rows));
    return {
      ...byEnd(embeddings),
      logits: this.head.forward(byEnd(embeddings.add(rowsAt(this.hits, hit)))).logits,
      commit: (events) =>
        this.commit(
          events,
          byEnd(embeddings.detach()),
          byEnd(rowsAt(right.detach(), ownNodeRows(sample))),
          history,
        ),
    };
  }

  override beginEvaluation(): void {
    this.restart();
  }

  private restart(): void {
    if (!this.restarter) return;
    for (const memory of [this.left, this.right, this.mailbox]) memory.reset();
    this.clock.restart.copy_(this.clock.latest);
  }

  /** Both memories of `nodes` from their events before `time`, zero for a node that has none. */
  private estimate(
    restarter: Restarter,
    nodes: Tensor,
    time: Tensor,
    { graph }: History,
  ): { rows: Tensor; lastTimes: Tensor } {
    const past = graph.sample(nodes, time.to('cpu').expand(nodes.size(0)), restarter.length);
    const known = past.events.select(1, -1).gt(PADDING);
    const rows = restarter.forward(nodes, past);
    return {
      rows: rows.mul(known.unsqueeze(1).to(rows.device)),
      lastTimes: past.times.select(1, -1).mul(known),
    };
  }

  /** Fills memory at its first use after a restart. That depends on the restart's time, and not on the query's. */
  private refill(wanted: Tensor, history: History): void {
    const { restarter } = this;
    if (!restarter || this.clock.restart.item() === 0) return;
    scope(() => {
      const empty = this.left.read(wanted).written.flatten().to('cpu').eq(0).mul(wanted.gt(PADDING));
      const nodes = rowsAt(wanted, empty.positions());
      if (nodes.numel === 0) return;
      const { rows, lastTimes } = noGrad(() => this.estimate(restarter, nodes, this.clock.restart, history));
      const [left, right] = rows.split([this.params.hidden, this.params.hidden], 1);
      this.left.write(nodes, left, lastTimes);
      this.right.write(nodes, right, lastTimes);
    });
  }

  /** The mean squared error of the restarter against the true memories, other than those still zero. */
  private restarterLoss(restarter: Restarter, ends: Events, truth: Tensor, history: History): Tensor {
    const { picks } = distinct(ends.sources);
    const { rows } = this.estimate(restarter, rowsAt(ends.sources, picks), ends.times.select(0, 0), history);
    const wanted = rowsAt(truth, picks).reshape(-1, this.params.hidden);
    const counts = wanted.abs().sum(1).gt(0);
    return rows
      .reshape(...wanted.shape)
      .sub(wanted)
      .pow(2)
      .mean(1)
      .mul(counts)
      .sum()
      .div(counts.sum().clamp(1));
  }

  private commit(events: Events, embeddings: EndRows, rights: EndRows, history: History): Tensor | undefined {
    const { params, restarter, training } = this;
    const ends = fromBothEnds(events);
    const ofEnds = (rows: EndRows): Tensor => {
      const { sources, targets } = rowsOfEvents(rows, events);
      return interleave(sources, targets);
    };
    const [left, right] = [this.left.read(ends.sources), ofEnds(rights)];
    const loss =
      training && restarter
        ? this.restarterLoss(restarter, ends, cat([left.values, right], 1), history)
        : undefined;
    this.right.write(ends.sources, right, left.times);
    noGrad(() => {
      const told = (nodes: Tensor): Tensor =>
        this.network.withFeatures(this[params.message_source].read(nodes).values, nodes);
      const age = this.time.forward(ends.times.to(right.device).sub(left.times));
      const message = cat(
        [told(ends.sources), told(ends.targets), this.stream.eventFeatures(ends.ids), age],
        1,
      );
      this.mailbox.write(ends.sources, message, ends.times);
    });
    this.left.write(ends.sources, ofEnds(embeddings), ends.times);
    this.clock.latest.copy_(ends.times.select(0, -1));
    if (training && zeros([]).uniform_(0, 1).item() < params.restart_probability) this.restart();
    return loss;
  }
}

export const tiger = defineModel({
  description: 'Two memories per node, which a restarter can refill at any time (Zhang et al., 2023)',
  params: Params,
  training: { ...EVENT_TRAINING, epochs: 50, patience: 5 },
  build: (params, stream: EventStream): EventModel => new Tiger(params, stream),
});
