import { pathToFileURL } from 'node:url';
import { checkWhole } from '../checks.ts';
import type { Collated } from '../collate.ts';
import { type BatchOptions, type Place, planBatches } from '../epochs.ts';
import { type BatchOf, type Loader, loaderOf } from '../loader.ts';
import { Threads } from './threads.ts';

const MOST_WORKERS = 256;

export interface PrefetchOptions extends BatchOptions {
  /** What the module's default export is called with. Each thread gets a copy. */
  args?: unknown;
  /** 1 unless given. An iterable dataset is read by one, since it has one order. */
  workers?: number;
  /** The batches that each thread makes ahead. 2 unless given. */
  ahead?: number;
  /** cpu unless given. */
  device?: string;
}

export interface PrefetchLoader<Batch extends object> extends Loader<Batch> {
  /** Resolves once its threads have ended. */
  close(): Promise<void>;
}

/**
 * Gives the batches that `dataLoader` would, made ahead in other threads. `module` is a path or a URL. Its default
 * export makes the dataset, and it may export a `collate`.
 */
export async function prefetchLoader<Item, Joined = Collated<Item>>(
  module: string | URL,
  options: PrefetchOptions = {},
): Promise<PrefetchLoader<BatchOf<Joined> & object>> {
  const { args, workers = 1, ahead = 2, device, batchSize, dropLast, seed } = options;
  checkWhole('workers', workers, 1, MOST_WORKERS);
  checkWhole('ahead', ahead, 1);
  if ('collate' in options)
    throw new TypeError('A function cannot be sent to a thread. Export collate from the module.');
  const url = module instanceof URL || URL.canParse(module) ? module : pathToFileURL(module);
  const threads = new Threads({ module: String(url), args, options: { batchSize, dropLast, seed } }, workers);
  try {
    const lengths = await threads.lengths();
    if (new Set(lengths).size > 1)
      throw new RangeError(
        `The threads made datasets of ${lengths.join(', ')} items. Make the same one each time.`,
      );
    const plan = planBatches(lengths[0], options);
    const makers = plan ? workers : 1;
    let passes = 0;

    function* joinedFrom({ epoch, batch: first }: Place): Generator<unknown> {
      const pass = ++passes;
      const batches = plan?.batches(epoch);
      const end = batches?.length ?? Infinity;
      let asked = first;
      for (let batch = first; batch < end; batch++) {
        if (pass !== passes)
          throw new Error('Another epoch has started on this loader. To read two at once, make two loaders.');
        for (; asked < end && asked <= batch + ahead * makers; asked++)
          threads.ask(asked % makers, { pass, epoch, batch: asked, indices: batches?.[asked] });
        const answer = threads.take(batch % makers, pass);
        if ('error' in answer) throw answer.error;
        if (!('joined' in answer)) return;
        yield answer.joined;
      }
    }
    return { ...loaderOf(plan?.length, joinedFrom, device), close: () => threads.close() };
  } catch (error) {
    await threads.close();
    throw error;
  }
}
