/** What predictions of both temporal recipes start from: a model that has seen all events before a time. */
import { type EventDataset, formatTime, parseTime } from '#data';
import { sliceEvents } from '#graph';
import type { History } from '#models';
import { Arena, own, scope, tensor } from '#tensor';
import { allRows, rowsOfIds } from '../rows.ts';
import type { LinkModel } from './link-model.ts';

interface Moment {
  /** On the model's clock, which starts at the first event. */
  time: number;
  /** As the dataset's files write it. */
  label: string;
  history: History;
}

/** When the next event is due: a mean gap after the last, and in whole units if that one is. */
function nextTime({ times }: EventDataset): number {
  const last = times.at(-1)!;
  const gap = (last - times[0]!) / times.length || 1;
  return last + (Number.isInteger(last) ? Math.ceil(gap) : gap);
}

/** Make one inside an arena, which then frees it. */
export class Timeline {
  readonly #arena = new Arena();
  #replayed: { count: number; history: History } | undefined;

  constructor(
    private readonly model: LinkModel,
    private readonly dataset: EventDataset,
    private readonly signal?: AbortSignal,
  ) {
    own(this.#arena);
  }

  /** Replays the stream, unless the last call left the model after the same events. */
  async at(asked: string | undefined): Promise<Moment> {
    const { model, dataset } = this;
    const given = asked === undefined ? nextTime(dataset) : parseTime(asked, dataset.dated);
    const time = given - dataset.times[0]!;
    const { events } = model.stream;
    const count = scope(() => events.times.searchsorted(tensor(Float64Array.of(time))).item());
    if (this.#replayed?.count !== count) {
      // From the start, since going on from another time would cut other batches and give other answers.
      this.rewind();
      const past = this.#arena.run(() => sliceEvents(events, 0, count));
      const history = this.#arena.run(() => model.historyOf(past));
      await model.replay(past, history, this.signal);
      this.#replayed = { count, history };
    }
    return { time, label: formatTime(given, dataset.dated), history: this.#replayed.history };
  }

  /** Leaves the model remembering no event. */
  rewind(): void {
    this.#replayed = undefined;
    this.#arena.dispose();
    scope(() => this.model.network.reset());
  }
}

/** The rows of the given ids, or all. Where users and items are numbered separately, ids are the users'. */
export function askedRows(dataset: EventDataset, ids: readonly string[] | undefined): Int32Array {
  const users = { ...dataset, rowCount: dataset.firstItem ?? dataset.rowCount };
  return ids ? rowsOfIds(users, ids) : allRows(users);
}
