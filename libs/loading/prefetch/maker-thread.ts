/** Makes its own copy of the dataset, and answers requests for batches in the order in which they came. */
import { on } from 'node:events';
import { workerData } from 'node:worker_threads';
import { Tensor, type TypedArray } from '#tensor';
import { collate, madeByCollate, mapFields } from '../collate.ts';
import { type AnyDataset, isIndexed } from '../datasets.ts';
import { groupsOf, itemsAt } from '../epochs.ts';
import { type Answer, type MakerData, type Request, ring } from './messages.ts';

interface DatasetModule {
  default?: (args: unknown) => AnyDataset<unknown> | Promise<AnyDataset<unknown>>;
  collate?: (items: unknown[]) => unknown;
}

const { job, port, bell } = workerData as MakerData;

/** An array that may be a view of the dataset is copied, since moving its buffer would empty the dataset. */
function movable(value: unknown, buffers: Set<ArrayBuffer>): unknown {
  if (value instanceof Tensor)
    throw new TypeError('A tensor cannot leave its thread. Give typed arrays, or { values, shape }.');
  if (!ArrayBuffer.isView(value) || value instanceof DataView)
    return mapFields(value, (field) => movable(field, buffers));
  const isOwn = madeByCollate.has(value.buffer);
  // A Buffer's own slice makes no copy.
  const own = isOwn
    ? value
    : value instanceof Uint8Array
      ? new Uint8Array(value)
      : (value as TypedArray).slice();
  buffers.add(own.buffer as ArrayBuffer);
  return own;
}

async function answer(pass: number, work: () => Promise<Answer>): Promise<void> {
  try {
    const buffers = new Set<ArrayBuffer>();
    port.postMessage(movable(await work(), buffers), [...buffers]);
  } catch (thrown) {
    // Only Error's own classes survive the way whole, and a cause may not be clonable at all.
    const isPlain = thrown instanceof Error && !thrown.cause && !(thrown instanceof DOMException);
    const error = isPlain ? thrown : new Error(thrown instanceof Error ? thrown.message : String(thrown));
    port.postMessage({ pass, error } satisfies Answer);
  }
  ring(bell);
}

let dataset: AnyDataset<unknown>;
let join: NonNullable<DatasetModule['collate']>;
let reading: { pass: number; groups: Generator<unknown[], void> } | undefined;

function itemsFor(request: Request): unknown[] | void {
  if (isIndexed(dataset)) return itemsAt(dataset, request.indices!, job.options.seed ?? 0, request);
  if (reading?.pass !== request.pass) {
    reading?.groups.return();
    reading = { pass: request.pass, groups: groupsOf(dataset, job.options, request) };
  }
  return reading.groups.next().value;
}

const requests = on(port, 'message') as AsyncIterable<[Request]>;
await answer(0, async () => {
  const module = (await import(job.module)) as DatasetModule;
  if (typeof module.default !== 'function')
    throw new TypeError(
      `${job.module} has no function as its default export. Export one that makes the dataset.`,
    );
  dataset = await module.default(job.args);
  join = module.collate ?? collate;
  return { pass: 0, length: isIndexed(dataset) ? dataset.length : undefined };
});
for await (const [request] of requests) {
  const { pass } = request;
  await answer(pass, async () => {
    const items = itemsFor(request);
    return items ? { pass, joined: await join(await Promise.all(items)) } : { pass, isEnd: true };
  });
}
