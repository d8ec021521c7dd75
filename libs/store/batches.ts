/** Small enough that no command nears MongoDB's size limit, or holds many documents in memory. */
const BATCH_SIZE = 500;

export function* batchesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += BATCH_SIZE) yield items.slice(start, start + BATCH_SIZE);
}
