import { z } from 'zod';
import {
  asSampling,
  distinct,
  type Events,
  ForwardSampler,
  ForwardTable,
  type ForwardSampling,
  fromBothEnds,
  interleave,
  NodeMemory,
  oncePerNode,
  PADDING,
  type Pairs,
  rowsAt,
} from '#graph';
import {
  arange,
  attend,
  cat,
  Dropout,
  GruCell,
  initializers,
  Linear,
  randn,
  type Tensor,
  zeros,
} from '#tensor';
import { headScores } from '../gat.ts';
import { Mlp } from '../mlp.ts';
import { defineModel, dropoutRate, type ModelDefinition, width } from '../model.ts';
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
import { baseShape, neighborCount } from './params.ts';
import { TimeEncoder } from './time-encoder.ts';

const Params = z.object({
  ...baseShape({ hidden: 100, dropout: 0.1, time_encoding: 'fixed' }),
  table_size: neighborCount(20, "Slots in each node's table"),
  hops: z.int().min(1).max(2).default(1).describe('With 2, a second table holds neighbours of neighbours'),
  alpha: z
    .number()
    .min(0)
    .max(1)
    .default(0.8)
    .describe('The probability that a new neighbour displaces the one in its slot'),
  heads: width(2, 'Attention heads, each as wide as hidden'),
  attention_dropout: dropoutRate(0.2, 'Dropout on the attention weights'),
  table_hits: z
    .boolean()
    .default(true)
    .describe("Tell the link head whether each end is in the other's table"),
  slot_time: z
    .enum(['log_age', 'age', 'absolute'])
    .default('log_age')
    .describe(
      "What the model sees of an event's time: the logarithm of its age, its age, or the time itself",
    ),
});
type Params = z.infer<typeof Params>;

/** No-Looking-Back (Luo and Li, 2024): attention over a node's hash tables, which events fill as they arrive. */
class Nlb extends EventModel {
  readonly time: TimeEncoder;
  readonly cell: GruCell;
  /** p: a number for the self slot, and one for each hop. */
  readonly positions: Tensor;
  readonly projection: Linear;
  /** The paper's a1 + a2: with no query, both multiply the same row. */
  readonly attention: Tensor;
  readonly merge: Mlp;
  readonly head: LinkHead;
  /** A row for whether a node is in the other end's table. */
  readonly hits: Tensor | undefined;
  private readonly dropout: Dropout;
  private readonly attentionDropout: Dropout;
  private readonly tables: ForwardSampler;
  private readonly lastEvents: ForwardTable;
  /** [z_u, z_v, e] and the time of each node's last event. */
  private readonly records: NodeMemory;

  constructor(
    private readonly params: Params,
    stream: EventStream,
    key: ForwardSampling['key'],
  ) {
    super(stream);
    const { hidden, heads, hops, time_width: timeWidth } = params;
    const { nodeCount, nodeWidth, eventWidth } = stream;
    this.time = new TimeEncoder(params);
    this.cell = new GruCell(2 * hidden + eventWidth + timeWidth, hidden);
    this.positions = randn([1 + hops, 1]).requiresGrad_();
    this.projection = new Linear(nodeWidth + hidden + eventWidth + timeWidth + 1, heads * hidden, {
      bias: false,
      initializer: initializers.xavier_uniform,
    });
    this.attention = initializers
      .xavier_uniform([heads, hidden], { fanIn: hidden, fanOut: heads })
      .requiresGrad_();
    this.merge = new Mlp(
      { inputs: 2 * hidden, outputs: hidden },
      { hidden, layers: 2, initializer: initializers.xavier_normal },
    );
    this.head = new LinkHead(hidden);
    this.hits = params.table_hits ? randn([2, hidden]).requiresGrad_() : undefined;
    this.dropout = new Dropout(params.dropout);
    this.attentionDropout = new Dropout(params.attention_dropout);
    this.tables = new ForwardSampler(nodeCount, { slots: params.table_size, alpha: params.alpha, key, hops });
    this.lastEvents = new ForwardTable(nodeCount, { slots: 1, alpha: 1, key });
    this.records = new NodeMemory(nodeCount, 2 * hidden + eventWidth);
  }

  encode(pairs: Pairs, history: History): Encoding {
    const { nodes, times } = endsOf(pairs);
    const { picks, rows } = distinct(nodes, this.params.slot_time === 'absolute' ? undefined : times);
    const z = rowsAt(this.embed(rowsAt(nodes, picks), rowsAt(times, picks)), rows);
    const hinted = this.hits ? z.add(rowsAt(this.hits, hitsOf(pairs, this.tables.read(nodes)[0]!.nodes))) : z;
    const embeddings = byEnd(z);
    return {
      ...embeddings,
      logits: this.head.forward(byEnd(hinted)).logits,
      commit: (events) => this.commit(events, embeddings, history.seed),
    };
  }

  /** What the model sees of `time`, which is one of the moments `from` and `to`. */
  private seenTime(time: Tensor, to: Tensor, from: Tensor): Tensor {
    if (this.params.slot_time === 'absolute') return time;
    return this.params.slot_time === 'age' ? to.sub(from) : to.sub(from).clamp(0).add(1).log();
  }

  /** r_u = GRU([z_u, z_v, e, phi(t)], z_u). It is computed at every read, which is how the GRU learns. */
  private status(nodes: Tensor): Tensor {
    const { values, times } = this.records.read(nodes);
    const input = cat([values, this.time.forward(times)], 1);
    return this.dropout.forward(this.cell.forward(input, values.narrow(1, 0, this.params.hidden)));
  }

  /** The filled slots of each node as one list, its self slot first. */
  private slotsOf(nodes: Tensor): {
    offsets: Tensor;
    owners: Tensor;
    hops: Tensor;
    nodes: Tensor;
    events: Tensor;
  } {
    const tables = [
      { nodes: nodes.unsqueeze(1), events: this.lastEvents.read(nodes).events },
      ...this.tables.read(nodes),
    ];
    const held = cat(
      tables.map((table) => table.nodes),
      1,
    ); // [N, 1 + hops x table_size]
    const places = held.gt(PADDING).flatten().positions();
    const filled = (perSlot: Tensor): Tensor => rowsAt(perSlot.expand(...held.shape).flatten(), places);
    return {
      offsets: places.searchsorted(arange(nodes.size(0) + 1, places).mul(held.size(1))).cast('int32'),
      owners: filled(arange(nodes.size(0)).unsqueeze(1)),
      hops: filled(cat(tables.map((table, hop) => zeros([table.nodes.size(1)], nodes).add(hop)))),
      nodes: filled(held),
      events: filled(
        cat(
          tables.map((table) => table.events),
          1,
        ),
      ),
    };
  }

  private embed(nodes: Tensor, times: Tensor): Tensor {
    const { stream, dropout } = this;
    const { heads, hidden } = this.params;
    const slots = this.slotsOf(nodes);
    const [count, slotCount] = [nodes.size(0), slots.nodes.size(0)];
    const r = oncePerNode(slots.nodes, (held) => this.status(held));
    const when = stream.eventTimes(slots.events);
    const x = cat(
      [
        stream.nodeFeatures(slots.nodes),
        r,
        stream.eventFeatures(slots.events),
        this.time.forward(this.seenTime(when, rowsAt(times, slots.owners), when)),
        rowsAt(this.positions, slots.hops),
      ],
      1,
    );
    const y = dropout.forward(this.projection.forward(dropout.forward(x))); // [slots, H x d]
    const edges = { offsets: slots.offsets.to(y.device), sources: arange(slotCount, { device: y.device }) };
    const attended = attend(y.reshape(slotCount, heads, hidden), edges, {
      sourceScores: headScores(y, this.attention),
      targetScores: zeros([count, heads], y),
      negativeSlope: 0,
      edgeScale: this.attentionDropout.mask([slotCount, heads], y),
    });
    return this.merge.forward(cat([attended.mean(1), rowsAt(r, slots.offsets.narrow(0, 0, count))], 1));
  }

  private commit(events: Events, embeddings: EndRows, seed: number): void {
    const ends = fromBothEnds(events);
    const { sources, targets } = rowsOfEvents(embeddings, events);
    const record = cat(
      [interleave(sources, targets), interleave(targets, sources), this.stream.eventFeatures(ends.ids)],
      1,
    );
    const previous = this.stream.eventTimes(this.lastEvents.read(ends.sources).events.flatten());
    this.records.write(ends.sources, record, this.seenTime(ends.times, ends.times, previous));
    this.lastEvents.offer(ends, seed);
    asSampling(() => this.tables.insert(events, seed));
  }
}

const nlb = (key: ForwardSampling['key'], holds: string): ModelDefinition<EventModel, EventStream> =>
  defineModel({
    description: `No-Looking-Back, whose tables hold ${holds} (Luo and Li, 2024)`,
    params: Params,
    training: { epochs: 30, patience: 5, lr: 1e-3, weight_decay: 0, batch_size: 200 },
    build: (params, stream: EventStream) => new Nlb(params, stream, key),
  });

export const nlbEdge = nlb('edge', 'recent events');
export const nlbNode = nlb('node', 'recent neighbours, each once');
