/** Small random event streams as plain lists, and brute-force answers about them. */
import fc from 'fast-check';
import { type Events, eventsOf, PADDING } from '#graph';
import { scope, type Tensor, tensor } from '#tensor';

export interface Meeting {
  source: number;
  target: number;
  time: number;
  id: number;
}

export const NODES = 7;
export const anyNode = fc.nat(NODES - 1);

/** From rows of source, target and time. */
export const meetings = (rows: readonly (readonly [number, number, number])[]): Meeting[] =>
  rows.map(([source, target, time], id) => ({ source, target, time, id }));

/** In no order, and full of ties, repeats and self-loops. */
export const unsortedStreams = fc
  .array(fc.tuple(anyNode, anyNode, fc.nat(15)), { minLength: 1, maxLength: 40, size: 'max' })
  .map(meetings);

const inOrder = (list: Meeting[]): Meeting[] => list.toSorted((a, b) => a.time - b.time);
export const streams = unsortedStreams.map((list) => inOrder(list).map((event, id) => ({ ...event, id })));

export const ints = (values: readonly number[]): Tensor => tensor(Int32Array.from(values));
export const doubles = (values: readonly number[]): Tensor => tensor(Float64Array.from(values));

export function toEvents(list: Meeting[]): Events {
  const events = eventsOf({
    sources: Int32Array.from(list, (event) => event.source),
    targets: Int32Array.from(list, (event) => event.target),
    times: Float64Array.from(list, (event) => event.time),
  });
  return { ...events, ids: ints(list.map((event) => event.id)) };
}

export function toMeetings({
  sources,
  targets,
  times,
  ids,
}: Omit<Events, 'ids'> & { ids?: Tensor }): Meeting[] {
  const [to, at, numbers] = [targets.toArray(), times.toArray(), ids?.toArray()];
  return sources
    .toArray()
    .map((source, i) => ({ source, target: to[i]!, time: at[i]!, id: numbers?.[i] ?? i }));
}

export const chunks = <T>(list: T[], size: number): T[][] =>
  Array.from({ length: Math.ceil(list.length / size) }, (_, i) => list.slice(i * size, (i + 1) * size));

export const rowsOf = (matrix: Tensor): number[][] => chunks(matrix.toArray(), matrix.size(1));

/** A node's events before `time`, oldest first, each with the node as its source. */
export const pastOf = (list: Meeting[], node: number, time = Infinity): Meeting[] =>
  inOrder(list)
    .filter((event) => event.time < time && (event.source === node || event.target === node))
    .map((event) => ({ ...event, source: node, target: event.source + event.target - node }));

/** The last `count` values, with padding before them if they are fewer. */
export const lastPadded = (values: number[], count: number, padding = PADDING): number[] =>
  [...Array<number>(count).fill(padding), ...values].slice(values.length);

/** Checks a property with a fixed seed, and frees the tensors of each run. */
export function forAll<T>(
  fields: { [Key in keyof T]: fc.Arbitrary<T[Key]> },
  check: (value: T) => void,
): void {
  const property = fc.property(fc.record(fields), (value) => scope(() => void check(value as T)));
  fc.assert(property, { seed: 1, numRuns: 40 });
}

/**
 * Pearson's statistic for `outcomes` against `shares`, over its 0.999 quantile (by Wilson and Hilferty). So a fit is
 * below 1. An outcome without a share makes it infinite.
 */
export function misfit<T>(outcomes: T[], shares: [T, number][]): number {
  const possible = new Map(shares.filter(([, share]) => share > 0));
  if (outcomes.some((outcome) => !possible.has(outcome))) return Infinity;
  const total = [...possible.values()].reduce((sum, share) => sum + share);
  let statistic = 0;
  for (const [outcome, share] of possible) {
    const expected = (outcomes.length * share) / total;
    statistic += (outcomes.filter((drawn) => drawn === outcome).length - expected) ** 2 / expected;
  }
  const freedom = possible.size - 1;
  const variance = 2 / (9 * freedom);
  return statistic / (freedom * (1 - variance + 3.09 * Math.sqrt(variance)) ** 3);
}
