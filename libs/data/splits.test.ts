import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { completeSplits } from './splits.ts';
import { lines, range, read, refusal } from './testing/files.ts';

const classOf = (row) => (row < 70 ? 'a' : row < 90 ? 'b' : 'c');
const UNSPLIT = { 't.csv': lines('f,label', 100, (i) => `0.5,${classOf(i)}`) };
const withColumns = (header, cells) => ({
  't.csv': lines(`f,label,${header}`, cells.length, (i) => `0.5,${i % 2},${cells[i]}`),
});
const classSizes = ({ splits, labels }, part) =>
  [...'abc'].map((name) => labels.filter((label, row) => label === name && splits[0][row] === part).length);

describe('a split that is made', () => {
  it('is stratified and announced', async () => {
    const reading = await read(UNSPLIT);
    expect([...'rvt'].map((part) => classSizes(reading, part))).toEqual([
      [42, 12, 6],
      [14, 4, 2],
      [14, 4, 2],
    ]);
    expect(reading.summary.split).toEqual({ train: 60, val: 20, test: 20, origin: 'made', count: 1 });
    expect(reading.notes).toMatch(
      /no split, so a stratified one was made.*seed 0 \(60 train, 20 val, 20 test\)/,
    );
  });

  it('follows the seed alone', async () => {
    const [first, again, other] = await Promise.all(
      [7, '7', 8].map((splitSeed) => read(UNSPLIT, { splitSeed })),
    );
    expect(again.splits).toEqual(first.splits);
    expect(other.splits).not.toEqual(first.splits);
    expect(other.notes).toContain('seed 8');
  });

  it('stays the same from release to release', async () => {
    const { splits } = await read({ 't.csv': lines('f,label', 20, (i) => `0.5,${i % 2}`) });
    expect(splits).toMatchInlineSnapshot(`
      [
        "rrrrrrrvtrrtvrtrvvrt",
      ]
    `);
  });

  it('takes a validation part from train, and leaves test alone', async () => {
    const reading = await read({
      't.csv': lines('f,label,split', 200, (i) => `0.5,${classOf(i % 100)},${i < 100 ? 'train' : 'test'}`),
    });
    expect(reading.splits[0]).toMatch(/^[rv]{100}t{100}$/);
    expect(classSizes(reading, 'v')).toEqual([7, 2, 1]);
    expect(reading.summary.split.origin).toBe('partly-made');
    expect(reading.notes).toMatch(/no labelled val part.*from the training rows/);
  });

  it('is refused when there are too few labels', async () => {
    expect(await refusal({ 't.csv': 'f,label\n0.5,a\n0.5,b\n0.5,a\n' })).toMatch(
      /3 labelled rows in 2 classes are too few/,
    );
  });

  it('has three parts of labelled rows, trains on every class it can, and keeps held-out rows', () => {
    const rows = fc.array(fc.tuple(fc.integer({ min: -1, max: 3 }), fc.nat(3)), {
      maxLength: 60,
      size: 'max',
    });
    const property = fc.property(rows, fc.subarray([1, 2, 3]), fc.nat(), (cells, parts, seed) => {
      // Enough rows of one class for any part that is missing.
      const all = [...range(3).map(() => [0, 1]), ...cells];
      const values = Int32Array.from(all, ([label]) => label);
      const given = Uint8Array.from(all, ([, code]) => (parts.includes(code) ? code : 0));
      const [split] = completeSplits([given], { classes: [...'abcd'], values }, seed, []).splits;
      const classesIn = (codes) => new Set(values.filter((label, row) => label >= 0 && codes[row] === 1));
      expect([...split]).toEqual(expect.arrayContaining([1, 2, 3]));
      expect([...classesIn(split)]).toEqual(expect.arrayContaining([...classesIn(given)]));
      expect(split.filter((code, row) => values[row] < 0 && code !== 0)).toHaveLength(0);
      expect(
        split.filter((code, row) => values[row] >= 0 && given[row] > 1 && code !== given[row]),
      ).toHaveLength(0);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe('a split that is given', () => {
  const FLAGS = ['1,0,0', 'True,False,False', '0,1,0', '0,0,1', '0,0,0'];

  it.each([
    ['split', ['Train', 'training', 'dev', 'TEST', '']],
    ['usage', ['train', 'train', 'validation', 'test', 'none']],
    ['train_mask,val_mask,is_test', FLAGS],
    ['train,valid,test', FLAGS],
  ])('is read from %s, which is no feature', async (header, cells) => {
    expect(await read(withColumns(header, cells))).toMatchObject({
      splits: ['rrvt-'],
      summary: { features: 1, split: { origin: 'given' } },
    });
  });

  it('keeps alternatives, with "split" first', async () => {
    const files = withColumns('split_b,split', ['val,train', 'test,train', 'train,val', 'train,test']);
    expect((await read(files)).splits).toEqual(['rrvt', 'vtrr']);
  });

  it('loses its unlabelled rows', async () => {
    const { splits, notes } = await read({
      't.csv': 'f,label,split\n1,a,train\n1,,train\n1,a,val\n1,a,test\n',
    });
    expect(splits).toEqual(['r-vt']);
    expect(notes).toContain('in no part of the split: 1 row');
  });

  it('never has a row in two parts', async () => {
    const files = withColumns('train_mask,val_mask,test_mask', [...FLAGS, '1,0,1']);
    expect(await refusal(files)).toContain('t.csv, line 7 is in both train and test');
  });

  it('is refused with an unknown part, and can be replaced', async () => {
    const files = withColumns('split', ['train', 'trian', 'val', 'test', 'test']);
    expect(await refusal(files)).toMatch(/line 3: "trian".*--split-column none/);
    expect((await read(files, { splitColumn: 'none' })).summary.split.origin).toBe('made');
  });
});
