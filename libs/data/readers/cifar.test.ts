import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readDataset } from '../index.ts';
import { folderOf, messageOf, range, read, refusal } from '../testing/files.ts';

const RECORD = 3073;
const pixels = (label) => range(3072).map((i) => (i + label) % 251);
const batch = (labels) => Buffer.from(labels.flatMap((label) => [label, ...pixels(label)]));
const NAMES = 'plane car bird cat deer dog frog horse ship truck'.split(' ');
const BATCHES = {
  'data_batch_1.bin': batch([9, 0, 9, 0]),
  'data_batch_2.bin': batch([0, 9, 0, 9]),
  'test_batch.bin': batch([3]),
};
const CIFAR = { ...BATCHES, 'batches.meta.txt': `${NAMES.join('\n')}\n\n`, 'readme.html': '<p>' };

describe("CIFAR-10's batches", () => {
  it('give named classes, planes and the test part', async () => {
    const { labels, features, splits, summary } = await read(CIFAR);
    expect(labels.join(' ')).toBe('truck plane truck plane plane truck plane truck cat');
    expect([features[0], features[8]]).toEqual([pixels(9), pixels(3)]);
    expect(splits[0]).toMatch(/^[rv]{8}t$/);
    expect(summary.image).toEqual({ height: 32, width: 32, channels: 3 });
  });

  it('have numbers for classes without the file of names, and may come alone', async () => {
    const { labels } = await read({ 'data_batch_1.bin': batch([9, 0, 9, 0, 9, 0]) });
    expect(labels.join('')).toBe('909090');
  });

  it.each([
    ['a copy in gzip', { 'data_batch_1.bin.gz': gzipSync(BATCHES['data_batch_1.bin']) }],
    ['CRLF and a BOM', { 'batches.meta.txt': `\uFEFF${NAMES.join('\r\n')}` }],
    ['UTF-16', { 'batches.meta.txt': Buffer.from(`\uFEFF${NAMES.join('\r\n')}\r\n`, 'utf16le') }],
  ])('read alike with %s', async (_what, changes) => {
    const [changed, clean] = [await read({ ...CIFAR, ...changes }), await read(CIFAR)];
    expect(changed.labels).toEqual(clean.labels);
  });

  it.each([
    [{ ...CIFAR, 'test_batch.bin': batch([3]).subarray(1) }, /test_batch.bin has 3,072 bytes.*cut short/],
    [{ ...CIFAR, 'test_batch.bin': '' }, /test_batch.bin has 0 bytes/],
    [{ ...CIFAR, 'test_batch.bin': batch([3, 10]) }, /test_batch.bin, image 1 .*label 10/],
    [{ ...CIFAR, 'batches.meta.txt': 'cat\ndog\n' }, /batches.meta.txt should name 10/],
    [{ data_batch_1: 'pickle', test_batch: 'pickle' }, /version for Python. Give its binary version/],
  ])('are refused when faulty (%#)', async (files, message) => {
    expect(await refusal(files)).toMatch(message);
  });

  it('are read whatever their pixels look like', async () => {
    // A black corner under the label 0 starts as an IDX file does.
    const likeIdx = batch([0, 9, 0, 9]).fill(Buffer.from([0, 0, 8, 3]), 0, 4);
    expect((await read({ ...CIFAR, 'data_batch_2.bin': likeIdx })).features[4].slice(0, 3)).toEqual([
      0, 8, 3,
    ]);
  });

  it('are, after any damage, read as they stand or refused', async () => {
    const folder = folderOf(BATCHES);
    const whole = batch([1, 2, 3]);
    const place = fc.oneof(fc.constantFrom(0, RECORD, 2 * RECORD, 3 * RECORD), fc.nat(whole.length));
    const outcomes = new Set();
    const property = fc.asyncProperty(
      place,
      place,
      fc.array(fc.nat(12), { maxLength: 3 }),
      async (from, to, patch) => {
        const bytes = Buffer.concat([whole.subarray(0, from), whole.subarray(to)]);
        Buffer.from(patch).copy(bytes, Math.min(from, bytes.length));
        writeFileSync(join(folder, 'test_batch.bin'), bytes);
        const labels = range(Math.ceil(bytes.length / RECORD)).map((row) => bytes[row * RECORD]);
        const isValid =
          bytes.length > 0 && bytes.length % RECORD === 0 && labels.every((label) => label < 10);
        outcomes.add(isValid);
        if (!isValid) return (await messageOf(readDataset(folder))).includes('test_batch.bin');
        const { dataset } = await readDataset(folder);
        expect([...dataset.labels.values.subarray(8)]).toEqual(labels);
        const stored = Buffer.from(dataset.features.values.subarray(8 * (RECORD - 1)));
        return stored.equals(bytes.filter((_, i) => i % RECORD > 0));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 150) });
    expect(outcomes.size).toBe(2);
  });
});
