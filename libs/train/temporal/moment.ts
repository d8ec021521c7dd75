/** What predictions of both temporal recipes start from: a model that has seen all events before a time. */
import { type EventDataset, formatTime, parseTime } from '#data';
import { sliceEvents } from '#graph';
import type { History } from '#models';
import { type Arena, scope, tensor } from '#tensor';
import { allRows, rowsOfIds } from '../rows.ts';
import type { PredictionRequest } from '../recipe.ts';
import type { LinkModel } from './link-model.ts';

export interface Moment {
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

export async function advanceTo(
  model: LinkModel,
  dataset: EventDataset,
  request: PredictionRequest,
  arena: Arena,
): Promise<Moment> {
  const given = request.time === undefined ? nextTime(dataset) : parseTime(request.time, dataset.dated);
  const time = given - dataset.times[0]!;
  const { events } = model.stream;
  const earlier = scope(() => events.times.searchsorted(tensor(Float64Array.of(time))).item());
  const past = arena.run(() => sliceEvents(events, 0, earlier));
  const history = arena.run(() => model.historyOf(past));
  await model.replay(past, history, request.signal);
  return { time, label: formatTime(given, dataset.dated), history };
}

/** The rows of the given ids, or all. Where users and items are numbered separately, ids are the users'. */
export function askedRows(dataset: EventDataset, ids: readonly string[] | undefined): Int32Array {
  const users = { ...dataset, rowCount: dataset.firstItem ?? dataset.rowCount };
  return ids ? rowsOfIds(users, ids) : allRows(users);
}
