import { describe, expect, it } from 'vitest';
import { fixture, parquet, range, read, refusal } from '../testing/files.ts';

const BIG = 2n ** 60n;
const ROWS = {
  size: range(9).map((i) => i + 0.5),
  label: range(9).map((i) => (i === 4 ? null : 'ab'[i % 2])),
};
const withLists = (lists) =>
  parquet({ nodeId: range(6).map((i) => BIG + BigInt(i)), subject: [0, 1, 0, 1, 0, 1], features: lists });
const EDGES = parquet({ sourceNodeId: [BIG + 5n], targetNodeId: [BIG] });

describe('Parquet', () => {
  it('gives a table across row groups, where null is no label', async () => {
    const { features, labels } = await read({ 't.parquet': parquet(ROWS) });
    expect(features.flat()).toEqual(ROWS.size);
    expect(labels).toEqual(ROWS.label.map((label) => label ?? undefined));
  });

  it('gives an edge list, whatever the file is called', async () => {
    expect((await read({ 'part-0': parquet({ src: [5n, 70n], dst: [70n, 9n] }) })).edges).toEqual([
      '5>70',
      '70>9',
    ]);
  });

  it('gives a graph with lists of features and 64-bit ids', async () => {
    const lists = range(6).map((i) => [i, 0.5]);
    expect(await read({ 'nodes.parquet.gzip': withLists(lists), 'rels.parquet.gzip': EDGES })).toMatchObject({
      edges: [`${BIG + 5n}>${BIG}`],
      features: lists,
      labels: [...'010101'],
    });
  });

  // Written by pyarrow: decimals of 38 and 18 digits, binary of fixed and of any length, and a struct.
  it('keeps ids that are long decimals or bytes, and refuses records', async () => {
    const files = { 'ids.parquet': fixture('ids.parquet') };
    const between = (sourceColumn, targetColumn) => ({ sourceColumn, targetColumn, kind: 'graph' });
    expect((await read(files, between('wide', 'long'))).edges).toEqual([
      '100000000000000000001>100000000000000001',
      '-100000000000000000002>100000000000000002',
    ]);
    expect((await read(files, between('fixed', 'bytes'))).edges).toEqual(['0xff01>0xff', '0xfe01>0xfe']);
    expect(await refusal(files, between('record', 'long'))).toMatch(
      /row 1: .*"record" is a list or a record/,
    );
  });

  it("joins Spark's parts in the order of their numbers", async () => {
    const part = (src) => parquet({ src: [src], dst: ['z'] });
    const files = { 'part.10.parquet': part('b'), 'part.2.parquet': part('a'), _SUCCESS: '' };
    expect((await read(files)).edges).toEqual(['a>z', 'b>z']);
  });

  it.each([
    [{ 't.parquet': parquet({ ...ROWS, size: ROWS.size.with(6, null) }) }, /t.parquet, row 7: "" in "size"/],
    [
      { 'nodes.parquet': withLists(range(6).map((i) => range(i === 2 ? 1 : 2))), 'rels.parquet': EDGES },
      /row 3: "features" has 1 values/,
    ],
    [{ 't.parquet': parquet(ROWS).subarray(0, -20) }, /t.parquet is cut short or damaged/],
    [{ 't.parquet': parquet(ROWS).fill(0xff, 4, 40) }, /t.parquet is cut short or damaged/],
    [{ 't.parquet': '' }, /t.parquet is cut short or damaged/],
  ])('is refused when faulty (%#)', async (files, message) => {
    expect(await refusal(files)).toMatch(message);
  });
});
