import type { EventDataset } from '#data';
import { call, manualSeed, randperm, scope } from '#tensor';

export const USERS = 100;
const BITS = 4;
const ITEMS = 2 ** BITS;

const draw = (count: number, below: number): Int32Array =>
  scope(() => call('aten::randint.low', 0, below, [count]).toTypedArray('int32'));
const permutation = (count: number): Int32Array => scope(() => randperm(count).toTypedArray('int32'));

/**
 * Users take turns to meet random items. An event's features spell its own item and its user's next one, so only a
 * past event's features tell the next partner. An event's label names its item, and so follows from them too.
 */
export function foretoldStream(rounds: number): EventDataset {
  manualSeed(0);
  const count = rounds * USERS;
  const items = draw(count + USERS, ITEMS);
  const sources = new Int32Array(count).map((_, event) => event % USERS);
  const bitOf = (event: number, column: number): number =>
    (items[column < BITS ? event : event + USERS]! >> (column % BITS)) & 1;
  return {
    kind: 'events',
    rowCount: USERS + ITEMS,
    ids: Array.from({ length: USERS + ITEMS }, (_, row) => (row < USERS ? `${row}` : `${row - USERS}`)),
    firstItem: USERS,
    splits: [],
    sources,
    targets: items.slice(0, count).map((item) => USERS + item),
    times: new Float64Array(count).map((_, event) => 1_700_000_000 + (event >> 1)),
    dated: false,
    eventFeatures: {
      layout: 'dense',
      width: 2 * BITS,
      scale: 1,
      values: new Float32Array(count * 2 * BITS).map((_, i) =>
        bitOf(Math.floor(i / (2 * BITS)), i % (2 * BITS)),
      ),
    },
    eventLabels: {
      classes: Array.from({ length: ITEMS }, (_, item) => `likes ${item}`),
      events: sources.map((_, event) => event),
      nodes: sources,
      values: items.slice(0, count),
    },
  };
}

/** Shuffles the features of the events from `start` on, and with `targets` their targets too. */
export function shuffledFrom(dataset: EventDataset, start: number, { targets = false } = {}): EventDataset {
  manualSeed(1);
  const order = permutation(dataset.times.length - start);
  const origin = (event: number): number => (event < start ? event : start + order[event - start]!);
  const { width, values } = dataset.eventFeatures!;
  return {
    ...dataset,
    targets: targets ? dataset.targets.map((_, event) => dataset.targets[origin(event)]!) : dataset.targets,
    eventFeatures: {
      ...dataset.eventFeatures!,
      values: Float32Array.from(
        values,
        (_, i) => values[origin(Math.floor(i / width)) * width + (i % width)]!,
      ),
    },
  };
}
