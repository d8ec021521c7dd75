import type { Readable } from 'node:stream';

export interface Batching<Item> {
  /** A batch is full once its items weigh this much. */
  size: number;
  weigh(item: Item): number;
  /** How long a batch's first item waits for others. */
  timeoutMs: number;
  /** After this long without an item, an empty batch comes. */
  quietMs?: number;
  /** Ends the batches. */
  stop: AbortSignal;
}

/** Gathers a stream's items. The stream is held back while a batch is full. */
export async function* batchesOf<Item>(stream: Readable, batching: Batching<Item>): AsyncGenerator<Item[]> {
  const { size, weigh, timeoutMs, quietMs, stop } = batching;
  let items: Item[] = [];
  let weight = 0;
  let hasEnded = false;
  let failure: Error | undefined;
  let wake = (): void => {};
  const isOver = (): boolean => hasEnded || stop.aborted || failure !== undefined;
  const sleep = (ms: number | undefined): Promise<void> => {
    let timer: NodeJS.Timeout | undefined;
    return new Promise<void>((resolve) => {
      wake = resolve;
      if (ms !== undefined) timer = setTimeout(resolve, ms);
    }).finally(() => clearTimeout(timer));
  };
  const onStop = (): void => wake();
  stop.addEventListener('abort', onStop);
  stream.on('end', () => ((hasEnded = true), wake()));
  stream.on('error', (error) => ((failure = error), wake()));
  stream.on('data', (item: Item) => {
    items.push(item);
    weight += weigh(item);
    if (weight >= size) stream.pause();
    if (weight >= size || items.length === 1) wake();
  });
  try {
    for (;;) {
      if (items.length === 0 && !isOver()) await sleep(quietMs);
      if (items.length > 0 && weight < size && !isOver()) await sleep(timeoutMs);
      if (failure) throw failure;
      if (stop.aborted || (hasEnded && items.length === 0)) return;
      const batch = items;
      [items, weight] = [[], 0];
      stream.resume();
      yield batch;
    }
  } finally {
    stop.removeEventListener('abort', onStop);
    stream.pause();
  }
}
