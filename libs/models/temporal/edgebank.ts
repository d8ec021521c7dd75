import { z } from 'zod';
import { distinct, type Events, pairCount, type Pairs, rowsAt, StreamState } from '#graph';
import { arange, call, ones, quantile, scope, type Tensor, where, zeros } from '#tensor';
import { defineModel } from '../model.ts';
import { type Encoding, EventModel } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { EVENT_TRAINING } from './params.ts';

const WINDOW_START = 0.85;
/** Stands for certainty while keeping the loss finite. */
const LOGIT = 10;

const Params = z.object({
  memory: z
    .enum(['unlimited', 'fixed_window', 'repeat_window', 'threshold'])
    .default('unlimited')
    .describe(
      'Which pairs are remembered: all, those of the last 15% of events, those within the mean gap between repeats, or those seen at least the mean number of times',
    ),
});
type Params = z.infer<typeof Params>;

/** How often and when each directed pair has met. Its rows are the stream's pairs, and a last one for all others. */
class Meetings extends StreamState {
  readonly keys: Tensor;
  readonly counts: Tensor;
  readonly firstTimes: Tensor;
  readonly lastTimes: Tensor;
  /** The times of the first `seen` events taken in. */
  readonly times: Tensor;
  readonly seen = zeros([], { dtype: 'int64' });

  constructor(private readonly stream: EventStream) {
    super();
    this.keys = scope(() => {
      const [sorted] = this.keysOf(stream.events).sort();
      return rowsAt(sorted, sorted.searchsorted(sorted).eq(arange(sorted.numel)).positions());
    });
    const perPair = (): Tensor => zeros([this.keys.numel + 1], { dtype: 'float64' });
    [this.counts, this.firstTimes, this.lastTimes] = [perPair(), perPair(), perPair()];
    this.times = zeros([pairCount(stream.events)], { dtype: 'float64' });
  }

  reset(): void {
    for (const part of [this.counts, this.firstTimes, this.lastTimes, this.seen]) part.fill_(0);
  }

  rowsOf(pairs: Pairs): Tensor {
    const keys = this.keysOf(pairs).to(this.keys.device);
    const rows = this.keys.searchsorted(keys).clamp(0, this.keys.numel - 1);
    return rows.maskedFill(rowsAt(this.keys, rows).eq(keys).eq(0), this.keys.numel);
  }

  record(events: Events): void {
    const times = events.times.to(this.times.device);
    const rows = this.rowsOf(events);
    const { picks: lasts, rows: groups } = distinct(rows.to('cpu').cast('int32'));
    const [sorted, order] = groups.cast('int64').mul(groups.numel).add(arange(groups.numel)).sort();
    const firsts = rowsAt(order, sorted.searchsorted(arange(lasts.numel, sorted).mul(groups.numel)));
    const met = rowsAt(rows, lasts);
    const before = rowsAt(this.counts, met);
    this.firstTimes.putRows_(met, where(before.eq(0), rowsAt(times, firsts), rowsAt(this.firstTimes, met)));
    this.lastTimes.putRows_(met, rowsAt(times, lasts));
    this.counts.putRows_(
      met,
      call('aten::index_add', before, 0, groups.to(times.device), ones(times.shape, times)),
    );
    this.times.narrow(0, this.seen.item(), times.numel).copy_(times);
    this.seen.copy_(this.seen.add(times.numel));
  }

  private keysOf({ sources, targets }: Pairs): Tensor {
    return sources.cast('int64').mul(this.stream.nodeCount).add(targets);
  }
}

/** Learns nothing: a directed pair scores high if it is remembered (Poursafaei et al., 2022). */
class EdgeBank extends EventModel {
  private readonly meetings: Meetings;

  constructor(
    private readonly params: Params,
    stream: EventStream,
  ) {
    super(stream);
    this.meetings = new Meetings(stream);
  }

  encode(pairs: Pairs): Encoding {
    const logits = this.remembers(this.meetings.rowsOf(pairs))
      .cast('float32')
      .mul(2 * LOGIT)
      .sub(LOGIT);
    const none = zeros([pairCount(pairs), 0], logits);
    return { logits, sources: none, targets: none, commit: (events) => this.meetings.record(events) };
  }

  private remembers(rows: Tensor): Tensor {
    const { counts, firstTimes, lastTimes, times } = this.meetings;
    const seen = this.meetings.seen.item();
    const met = rowsAt(counts, rows).gt(0);
    if (this.params.memory === 'unlimited' || seen === 0) return met;
    const metSince = (start: number): Tensor => met.mul(rowsAt(lastTimes, rows).lt(start).eq(0));
    if (this.params.memory === 'fixed_window')
      return metSince(quantile(times.narrow(0, 0, seen), WINDOW_START));
    const pairs = counts.gt(0).sum().item();
    if (this.params.memory === 'threshold')
      return rowsAt(counts, rows)
        .lt(seen / pairs)
        .eq(0);
    const meanGaps = lastTimes.sub(firstTimes).div(counts.sub(1).clamp(1));
    return metSince(times.select(0, seen - 1).item() - meanGaps.sum().item() / pairs);
  }
}

export const edgebank = defineModel({
  description: 'The baseline without training: pairs that have met will meet again (Poursafaei et al., 2022)',
  params: Params,
  training: { ...EVENT_TRAINING, epochs: 1 },
  build: (params, stream: EventStream): EventModel => new EdgeBank(params, stream),
});
