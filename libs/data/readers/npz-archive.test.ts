import { describe, expect, it } from 'vitest';
import { fixture, npy, npz, range, read, refusal } from '../testing/files.ts';

const GRAPH = {
  x: range(6).map((i) => [i + 0.5]),
  y: [0, 1, 0, 1, 0, 1],
  edges: [
    [0, 1],
    [1, 2],
    [5, 0],
  ],
};
const archive = (arrays) => ({ 'g.npz': npz({ ...GRAPH, ...arrays }) });
const transposed = (matrix) => matrix[0].map((_, column) => matrix.map((row) => row[column]));

describe('a NumPy archive', () => {
  it("reads SciPy's matrices with names, and passes over a pickle", async () => {
    const { ids, edges, features, labels, notes } = await read({ 'ring.npz': fixture('ring.npz') });
    expect(ids).toEqual([...'fedcba']);
    expect(edges).toEqual(['f>e', 'e>d', 'd>c', 'c>b', 'b>a', 'a>f']);
    expect(features).toEqual(range(6).map((row) => range(21).map((i) => (i === row * 4 ? row + 1 : 0))));
    expect(labels).toEqual(['even', 'odd', 'even', 'odd', 'even', 'odd']);
    expect(notes).toContain('Not used in ring.npz: "metadata"');
  });

  it('reads edges along either axis', async () => {
    for (const edges of [GRAPH.edges, transposed(GRAPH.edges)]) {
      expect(await read(archive({ edges }))).toMatchObject({
        edges: ['0>1', '1>2', '5>0'],
        features: GRAPH.x,
      });
    }
    expect(
      (
        await read({
          'g.npz': npz({
            edge_index: [
              [0, 1],
              [2, 3],
            ],
          }),
        })
      ).edges,
    ).toEqual(['0>2', '1>3']);
    expect(
      (
        await read({
          'g.npz': npz({
            edges: [
              [0, 1],
              [2, 3],
            ],
          }),
        })
      ).edges,
    ).toEqual(['0>1', '2>3']);
  });

  it('drops stored zeros from an adjacency matrix, and keeps the others as weights', async () => {
    const matrix = { row: [0, 1, 2], col: [1, 2, 0], data: [2, 0, 1], shape: [4, 4] };
    const { ids, edges, dataset } = await read({ 'g.npz': npz(matrix) });
    expect([ids.length, edges]).toEqual([4, ['0>1', '2>0']]);
    expect([...dataset.weights]).toEqual(matrix.data.filter(Boolean));
  });

  it('is a table without edges, and takes one-hot labels', async () => {
    const y = [
      [1, 0],
      [0, 1],
      [0, 0],
      [0, 1],
      [1, 0],
      [1, 0],
    ];
    const { dataset, labels } = await read({ 't.npz': npz({ x: GRAPH.x, y }) });
    expect(dataset.kind).toBe('table');
    expect(labels).toEqual(['0', '1', undefined, '1', '0', '0']);
  });

  it('reads splits from masks along either axis, or from indices', async () => {
    const train = [
      [1, 1, 0, 0, 0, 0],
      [0, 0, 1, 1, 0, 0],
    ];
    for (const turn of [(masks) => masks, transposed]) {
      const masks = {
        train_masks: turn(train),
        val_masks: turn(train.toReversed()),
        test_mask: [0, 0, 0, 0, 1, 0],
      };
      expect((await read(archive(masks))).splits).toEqual(['rrvvt-', 'vvrrt-']);
    }
    expect((await read(archive({ idx_train: [4, 5], valid_idx: [0], test_idx: [2] }))).splits).toEqual([
      'v-t-rr',
    ]);
  });

  it.each([
    [
      archive({
        edges: [
          [0, 1],
          [1, 2],
          [6, 0],
        ],
      }),
      /array edges, position 4: 6 is not a whole number from 0 to 5/,
    ],
    [archive({ edges: [[0, 1, 7]] }), /shape \(1, 3\). Save edges with shape/],
    [archive({ y: [0, 1] }), /array y has shape \(2\), but there are 6 rows/],
    [archive({ y: range(6).map(() => [1, 1]) }), /array y, row 0: it is not one-hot/],
    [archive({ train_idx: [0, 1], test_idx: [1] }), /row 1 is in both train and test/],
    [archive({ train_mask: [0, 1, 2, 3, 4, 5] }), /position 2: 2 is not a flag/],
    [archive({ train_idx: npy([], [2 ** 40, 0]) }), /splits; the limit is 100/],
    [
      { 'g.npz': npz({ x: GRAPH.x, y: GRAPH.y, src: [0], ends: [1] }) },
      /x, y, src, ends, which are not a known/,
    ],
    [{ 'g.npz': fixture('csr.npz') }, /is 2 by 3, but an adjacency matrix is square/],
    [{ 'g.npz': npz(GRAPH).subarray(0, 300) }, /g.npz is cut short or damaged/],
    [{ 'g.npz': '' }, /g.npz is cut short or damaged/],
  ])('refuses a faulty archive (%#)', async (files, message) => {
    expect(await refusal(files)).toMatch(message);
  });

  it('notices one flipped bit', async () => {
    const bytes = npz(GRAPH, 0);
    bytes[bytes.indexOf('NUMPY') + 130] ^= 1;
    expect(await refusal({ 'g.npz': bytes })).toMatch(/array x fails its checksum/);
  });
});
