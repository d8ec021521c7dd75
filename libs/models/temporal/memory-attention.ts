import { AttentionNetwork } from './attention-network.ts';
import { EventModel, LinkHead } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import type { AttentionParams } from './params.ts';
import { type CellClass, RecurrentMemory } from './recurrent-memory.ts';
import { TimeEncoder } from './time-encoder.ts';

/** The parts of TGN and DyRep, which differ in their cell and in what the attention is for. */
export abstract class MemoryAttentionModel extends EventModel {
  readonly time: TimeEncoder;
  readonly memory: RecurrentMemory;
  readonly network: AttentionNetwork;
  readonly head: LinkHead;

  constructor(params: AttentionParams, stream: EventStream, Cell: CellClass) {
    super(stream);
    this.time = new TimeEncoder(params);
    this.memory = new RecurrentMemory(params, stream, Cell);
    this.network = new AttentionNetwork(params, stream, { memory: true, residual: true });
    this.head = new LinkHead(params.hidden);
  }
}
