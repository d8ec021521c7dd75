import { readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { npyRows } from './disk-features.ts';
import { featuresFromDisk, selectRows } from './features.ts';
import { encodeNpy, openStoredDataset, withStoredFiles, writeStoredDataset } from './index.ts';
import { folderOf, messageOf, range } from './testing/files.ts';

const VALUES = [1, 2, 3, 4, 5, 6];
const fileOf = (values, shape = [3, 2]) => Buffer.concat(encodeNpy(values, shape));
const withHeader = (bytes, from, to) => Buffer.from(bytes.toString('latin1').replace(from, to), 'latin1');
const tableOf = (features, rowCount = 3) => ({
  kind: 'table',
  rowCount,
  ids: 'row-numbers',
  splits: [],
  features,
});

function onDisk(bytes) {
  const path = join(folderOf({ 'x.npy': bytes }), 'x.npy');
  return { path, features: featuresFromDisk(npyRows(path, bytes.length, 'x.npy')) };
}

const storedBytes = (features) =>
  withStoredFiles(tableOf(features), async ([{ content }]) => readFileSync(content.path));

describe('features that stay on disk', () => {
  const plain = fileOf(Float32Array.from(VALUES));
  const swapped = new Float32Array(Buffer.from(Float32Array.from(VALUES).buffer).swap32().buffer);

  it.each(
    Object.entries({
      float32: plain,
      float64: fileOf(Float64Array.from(VALUES)),
      int64: fileOf(BigInt64Array.from(VALUES, BigInt)),
      'big-endian': withHeader(fileOf(swapped), '<f4', '>f4'),
      'by columns': withHeader(fileOf(Float32Array.of(1, 3, 5, 2, 4, 6)), 'False', 'True '),
      'three axes': fileOf(Float32Array.from(VALUES), [3, 1, 2]),
    }),
  )('stores %s as it would from memory', async (_, bytes) => {
    const { features } = onDisk(bytes);
    expect([...features.disk.read(1, 2)]).toEqual([3, 4, 5, 6]);
    expect(await storedBytes(features)).toEqual(plain);
  });

  it('lends a file that has the stored form already, and copies one whose rows are reordered', async () => {
    const { path, features } = onDisk(plain);
    expect(await withStoredFiles(tableOf(features), async ([{ content }]) => content.path)).toBe(path);
    expect(await storedBytes(selectRows(features, Int32Array.of(2, 0, 1)))).toEqual(
      fileOf(Float32Array.of(5, 6, 1, 2, 3, 4)),
    );
  });

  it('makes mostly empty rows sparse, and finds a bad value, past the first block', () => {
    const values = new Float32Array(3000 * 1000);
    values[2999 * 1000 + 7] = 2;
    const { features } = onDisk(fileOf(values, [3000, 1000]));
    expect([[...features.offsets.subarray(-2)], [...features.columns], [...features.values]]).toEqual([
      [0, 1],
      [7],
      [2],
    ]);
    values[2500 * 1000 + 3] = NaN;
    expect(() => onDisk(fileOf(values, [3000, 1000]))).toThrow(/row 2500, column 3 .* NaN is not a finite/);
  });

  it('refuses a file that is cut short, before or while it is read', () => {
    expect(() => onDisk(plain.subarray(0, -4))).toThrow(/cut short/);
    const { path, features } = onDisk(plain);
    truncateSync(path, plain.length - 4);
    expect(() => features.disk.read(0, 3)).toThrow(/became shorter/);
  });

  it('can be stored over the folder that they are read from', async () => {
    const folder = folderOf();
    await writeStoredDataset(tableOf(onDisk(plain).features), folder);
    await writeStoredDataset(await openStoredDataset(folder, { onDiskFrom: 0 }), folder);
    expect(readFileSync(join(folder, 'features.npy'))).toEqual(plain);
  });

  it('opens a stored file past 4 GiB, and says why it cannot be held', async () => {
    const [rows, width, folder] = [1_100_000, 1024, folderOf()];
    const features = { layout: 'dense', width, dtype: 'float32', scale: 1 };
    const manifest = {
      format: 'runyard-dataset',
      version: 1,
      kind: 'table',
      rows,
      ids: 'row-numbers',
      splits: 0,
      features,
    };
    writeFileSync(join(folder, 'manifest.json'), JSON.stringify(manifest));
    const path = join(folder, 'features.npy');
    writeFileSync(path, encodeNpy(new Float32Array(), [rows, width])[0]);
    truncateSync(path, statSync(path).size + (rows - 1) * width * 4);
    expect(await messageOf(openStoredDataset(folder))).toMatch(/cut short/);
    writeFileSync(path, Float32Array.from(range(width)), { flag: 'a' });
    const opened = (await openStoredDataset(folder)).features;
    expect([...opened.disk.read(rows - 1, 1)]).toEqual(range(width));
    expect(() => opened.values).toThrow(/1,126,400,000 feature values, and this use needs them in memory/);
  });
});
