import { expect, it } from 'vitest';
import { scope } from '#tensor';
import { HeteroGraph } from './hetero/index.ts';
import { metapathWalker, Walker } from './walks.ts';

const ints = (...values) => Int32Array.from(values);
const edges = (nodeCount, ...pairs) => ({
  nodeCount,
  sources: ints(...pairs.map(([from]) => from)),
  targets: ints(...pairs.map(([, to]) => to)),
});
const walks = (list, starts, options, undirected = false) =>
  scope(() => new Walker([list], { undirected }).walk(starts, options).toArray());

it('follows edges from source to target, and ends at dead ends and isolated nodes', () => {
  const chain = edges(4, [0, 1], [1, 2]);
  expect(walks(chain, ints(0, 3, 3), { length: 3 })).toEqual([0, 1, 2, -1, 3, -1, -1, -1, 3, -1, -1, -1]);
  expect(walks(chain, ints(2), { length: 1 }, true)).toEqual([2, 1]);
  expect(walks(chain, ints(), { length: 3 })).toEqual([]);
  expect(() => walks(chain, ints(4), { length: 3 })).toThrow(RangeError);
  expect(() => walks(chain, ints(0, 0), { length: 2 ** 30 })).toThrow(/fewer or shorter/);
});

it('draws the same whatever the threads and batches, and otherwise with another seed', () => {
  const triangle = edges(3, [0, 1], [1, 2], [2, 0]);
  const draw = (count, options) =>
    walks(triangle, new Int32Array(count), { length: 99, seed: 1, threads: 1, ...options }, true).join('');
  const all = draw(1000);
  expect(draw(1000, { threads: 3 })).toBe(all);
  expect(draw(300) + draw(700, { first: 300 })).toBe(all);
  expect(draw(1000, { seed: 2 })).not.toBe(all);
});

it('takes each edge equally often', () => {
  const visited = walks(edges(4, [0, 1], [0, 2], [0, 3], [0, 3]), new Int32Array(8000), { length: 1 });
  const chiSquared = [2000, 2000, 4000].reduce(
    (sum, due, i) => sum + (visited.filter((node) => node === i + 1).length - due) ** 2 / due,
    0,
  );
  expect(chiSquared).toBeLessThan(13.8); // Two degrees of freedom, p = 0.001
});

it('repeats a metapath, over the nodes of all types', () => {
  const graph = new HeteroGraph({
    nodeTypes: Object.entries({ author: 2, paper: 3, subject: 1 }).map(([name, rowCount]) => ({
      name,
      rowCount,
      ids: 'row-numbers',
      splits: [],
    })),
    edgeTypes: [
      { source: 'author', name: 'writes', target: 'paper', sources: ints(1, 0), targets: ints(0, 1) },
      { source: 'paper', name: 'about', target: 'subject', sources: ints(0), targets: ints(0) },
    ],
  });
  scope(() => {
    const { walker, starts } = metapathWalker(graph, 'paper-author-paper-subject-paper');
    expect(walker.walk(starts, { length: 5 }).toArray()).toEqual(
      [
        [2, 1, 2, 5, 2, 1],
        [3, 0, 3, -1, -1, -1],
        [4, -1, -1, -1, -1, -1],
      ].flat(),
    );
    expect(() => metapathWalker(graph, 'paper-author')).toThrow(/Lead it back to paper/);
  });
});
