import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { arange, type Tensor, tensor } from '#tensor';
import { folderOf } from '../data/testing/files.ts';
import { FeatureTable, mapMatrix, scratchMatrix } from './index.ts';

const gathered = (table: FeatureTable, ...ids: number[]) =>
  (table.gather(tensor(Int32Array.from(ids))) as Tensor).toArray();

describe('a mapped matrix', () => {
  it('has rows past 2 and 4 GiB, and past 2^31 values', () => {
    const path = join(folderOf({ x: '' }), 'x');
    const rows = [2 ** 28, 2 ** 29, 2 ** 30 + 5];
    for (const [i, row] of rows.entries()) {
      truncateSync(path, 64 + row * 8);
      writeFileSync(path, Float32Array.of(i + 1, -1), { flag: 'a' });
    }
    const table = new FeatureTable(mapMatrix({ path, offset: 64 }, 2 ** 30 + 6, 2));
    expect(gathered(table, 0, ...rows)).toEqual([0, 0, 1, -1, 2, -1, 3, -1]);
  });

  it('never changes its file, and is never longer', () => {
    const file = { path: join(folderOf({ x: new Uint8Array(8) }), 'x'), offset: 0 };
    expect(mapMatrix(file, 1, 2).fill_(1).toArray()).toEqual([1, 1]);
    expect([...readFileSync(file.path)]).toEqual([0, 0, 0, 0, 0, 0, 0, 0]);
    expect(() => mapMatrix(file, 2, 2)).toThrow('The file has 8 bytes, but the matrix needs 16');
  });

  it('can be scratch space', () => {
    const scratch = scratchMatrix(2, 2);
    scratch.narrow(0, 1, 1).fill_(3);
    expect(scratch.toArray()).toEqual([0, 0, 3, 3]);
  });
});

describe('the cache of hot rows', () => {
  const heat = () => tensor(Int32Array.of(1, 9, 0, 7, 2));

  it('holds the hottest rows up to its share, and counts its hits', () => {
    const rows = arange(5, { dtype: 'float32' }).unsqueeze(1);
    const table = new FeatureTable(rows, 2);
    table.cacheHottest(heat(), 0.5);
    // Only rows that come from the cache keep their values.
    rows.fill_(-1);
    expect(gathered(table, 3, 0, 1, 4, 3, 2)).toEqual([6, -2, 2, -2, 6, -2]);
    expect(table.cache).toMatchObject({ size: 2, hits: 3, requests: 6 });
  });

  it.each([0, 0.1, 0.2, 1])('changes no row at a share of %d', (share) => {
    const table = new FeatureTable(arange(10, { dtype: 'float32' }).reshape(5, 2));
    table.cacheHottest(heat(), share);
    expect([gathered(table, 4, 1), gathered(table, 1), gathered(table, 2), gathered(table)]).toEqual([
      [8, 9, 2, 3],
      [2, 3],
      [4, 5],
      [],
    ]);
  });
});
