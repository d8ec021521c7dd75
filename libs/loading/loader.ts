import { Pipeline } from '#graph';
import type { Tensor } from '#tensor';
import { collate, type Collated, isRecord, withTensors, type WithTensors } from './collate.ts';
import { type AnyDataset, isIndexed } from './datasets.ts';
import { type BatchOptions, checkStart, groupsOf, itemsAt, type Place, planBatches } from './epochs.ts';

/** A pipeline's stages add fields, so what is not an object of fields becomes the field `data`. */
export type BatchOf<Joined> =
  WithTensors<Joined> extends infer Data
    ? Data extends Tensor | readonly unknown[] | ArrayBufferView
      ? { data: Data }
      : Data extends object
        ? Data
        : { data: Data }
    : never;

export interface Loader<Batch extends object> {
  /** Batches in an epoch. Undefined for an iterable dataset. */
  readonly length: number | undefined;
  /** The same number always gives the same batches. `skip` leaves out the first ones, to resume among them. */
  epoch(epoch: number, options?: { skip?: number }): Pipeline<Batch>;
}

export interface LoaderOptions<Item, Joined> extends BatchOptions {
  collate?: (items: Item[]) => Joined;
  /** cpu unless given. */
  device?: string;
}

/** `joinedFrom` gives what collating made of each batch. */
export function loaderOf<Batch extends object>(
  length: number | undefined,
  joinedFrom: (start: Place) => Iterable<unknown>,
  device = 'cpu',
): Loader<Batch> {
  return {
    length,
    epoch(epoch, { skip = 0 } = {}) {
      checkStart({ epoch, batch: skip });
      return new Pipeline(function* batches() {
        for (const joined of joinedFrom({ epoch, batch: skip })) {
          const data = withTensors(joined, device);
          yield (isRecord(data) ? data : { data }) as Batch;
        }
      });
    },
  };
}

/** Makes each batch on this thread, when it is asked for. */
export function dataLoader<Item, Joined = Collated<Item>>(
  dataset: AnyDataset<Item>,
  options: LoaderOptions<Item, Joined> = {},
): Loader<BatchOf<Joined> & object> {
  const { collate: join = collate, seed = 0, device } = options;
  const plan = planBatches(isIndexed(dataset) ? dataset.length : undefined, options);
  function* joinedFrom(start: Place): Generator<unknown> {
    if (!isIndexed(dataset)) {
      for (const items of groupsOf(dataset, options, start)) yield join(items);
      return;
    }
    for (const [batch, indices] of plan!.batches(start.epoch).entries()) {
      if (batch >= start.batch) yield join(itemsAt(dataset, indices, seed, { ...start, batch }));
    }
  }
  return loaderOf(plan?.length, joinedFrom, device);
}
