/** Threads run compiled files, so this uses dist/. */
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { dataLoader, prefetchLoader } from '../../dist/libs/loading/index.js';

const moduleOf = (source) => `data:text/javascript,${encodeURIComponent(source)}`;
const view = (batches) => Array.from(batches, ({ x, noise }) => [x.shape, x.toArray(), noise.toArray()]);

const makeIndexed = (length) => ({
  length,
  get: (index, random) => ({ x: Float32Array.of(index, -index), noise: random() }),
});
const makeIterable = (length) => ({
  *items(random) {
    for (let i = 0; i < length; i++) yield { x: Int32Array.of(i), noise: random() };
  },
});

async function open(source, options?) {
  const loader = await prefetchLoader(moduleOf(source), options);
  onTestFinished(() => loader.close());
  return loader;
}

it.each([
  [makeIndexed, 1, { shuffle: true }],
  [makeIndexed, 3, { shuffle: true }],
  [makeIterable, 2, {}],
])("gives the main thread's batches, also after an epoch that was left %#", async (make, workers, order) => {
  const options = { batchSize: 4, seed: 3, ...order };
  const loader = await open(`export default ${make}`, { ...options, workers, args: 50 });
  const here = dataLoader(make(50), options);
  const left = loader.epoch(0)[Symbol.iterator]();
  left.next();
  expect(view(loader.epoch(1))).toEqual(view(here.epoch(1)));
  expect(view(loader.epoch(2, { skip: 11 }))).toEqual(view(here.epoch(2)).slice(11));
  expect(() => left.next()).toThrow('Another epoch has started');
});

it("awaits items, spares the dataset's buffers, and throws a fault at its own batch", async () => {
  const loader = await open(
    `
    const kept = Buffer.from([1, 2, 3, 4, 5]);
    export default () => ({
      length: 5,
      async get(i) {
        if (i === 2) throw new RangeError('bad item');
        if (i === 4) process.exit(7);
        return kept.subarray(i, i + 1);
      },
    });
    export const collate = ([bytes]) => ({ bytes });`,
    { ahead: 1 },
  );
  const seen = [];
  expect(() => {
    for (const { bytes } of loader.epoch(0)) seen.push(...bytes);
  }).toThrow(new RangeError('bad item'));
  expect(seen).toEqual([1, 2]);
  expect(() => [...loader.epoch(0, { skip: 4 })]).toThrow('exited with code 7');
});

it('leaves no thread behind, when closed or when the module fails', async () => {
  const threads = () => readdirSync('/proc/self/task').length;
  const before = threads();
  const loader = await open(`export default ${makeIndexed}`, { args: 1 });
  expect(threads()).toBeGreaterThan(before);
  await loader.close();
  expect(() => [...loader.epoch(0)]).toThrow('closed');
  await expect(open('export const dataset = 1')).rejects.toThrow('default export');
  expect(threads()).toBeLessThanOrEqual(before);
});

it('lets a process end without closing it', async () => {
  const script = `
    import { prefetchLoader } from '#loading';
    const loader = await prefetchLoader(process.argv[1]);
    console.log([...loader.epoch(0)][0].data[0]);`;
  const module = moduleOf("export default () => ({ length: 1, get: () => 'done' })");
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--input-type=module',
    '-e',
    script,
    module,
  ]);
  expect(stdout).toBe('done\n');
});
