import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { idx, range, read, refusal } from '../testing/files.ts';

const TRAIN = {
  'train-images-idx3-ubyte': idx([20, 2, 3], range(120)),
  'train-labels-idx1-ubyte': idx(
    [20],
    range(20).map((i) => (i % 2 ? 7 : 3)),
  ),
};
const TEST = {
  't10k-images-idx3-ubyte.gz': gzipSync(idx([2, 2, 3], range(12).fill(255))),
  't10k-labels-idx1-ubyte.gz': gzipSync(idx([2], [7, 3])),
};

describe('IDX files', () => {
  it('become rows of bytes, with a validation part from the training images', async () => {
    const { dataset, features, labels, splits, summary } = await read({ ...TRAIN, ...TEST });
    expect(dataset.features).toMatchObject({ width: 6, scale: 1 / 255, values: expect.any(Uint8Array) });
    expect(summary.image).toEqual({ height: 2, width: 3, channels: 1 });
    expect([features[1], features[21]]).toEqual([[6, 7, 8, 9, 10, 11], range(6).fill(255)]);
    expect(labels.join('')).toBe(`${'37'.repeat(10)}73`);
    expect(splits[0]).toMatch(/^[rv]{20}tt$/);
    expect(summary.split).toEqual({ train: 18, val: 2, test: 2, origin: 'partly-made', count: 1 });
  });

  it('are read once where an archive lies beside its contents', async () => {
    const archives = Object.entries(TRAIN).map(([name, bytes]) => [`${name}.gz`, gzipSync(bytes)]);
    const { summary } = await read({ ...TRAIN, ...Object.fromEntries(archives) });
    expect(summary).toMatchObject({ rows: 20, split: { origin: 'made' } });
  });

  it.each([
    [{ 'train-labels-idx1-ubyte': idx([3], [1, 2, 3]) }, /has 20 images and .* has 3 labels/],
    [{ 'train-images-idx3-ubyte': idx([20, 2, 3], range(100)) }, /100 bytes of data.*needs 120.*cut short/],
    [
      { 'train-images-idx3-ubyte': '' },
      /train part has train-labels-idx1-ubyte, but needs one IDX file of images/,
    ],
    [{ 't10k-images-idx3-ubyte.gz': idx([2, 3, 2], range(12)) }, /images of 3 x 2, but .* of 2 x 3/],
  ])('are refused when faulty (%#)', async (changes, message) => {
    expect(await refusal({ ...TRAIN, ...TEST, ...changes })).toMatch(message);
  });
});
