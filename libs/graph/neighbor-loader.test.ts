import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { liveTensors, scope, SparseMatrix, tensor } from '#tensor';
import { FeatureTable, neighborLoader, sampleNeighbors, withFeatures } from './index.ts';
import { edgesOf, graphOf } from './testing.ts';

const NODES = 12;
const node = fc.nat(NODES - 1);
const star = (degree) =>
  graphOf(
    degree + 1,
    Array.from({ length: degree }, (_, i) => [i + 1, 0]),
  );

describe('sampling', () => {
  it('gives blocks that chain from the seeds outwards, of real edges under their original ids', () => {
    const cases = fc.record({
      pairs: fc.array(fc.tuple(node, node), { maxLength: 60, size: 'max' }),
      seeds: fc.array(node, { minLength: 1, maxLength: 5 }),
      fanouts: fc.array(fc.integer({ min: -1, max: 4 }), { minLength: 1, maxLength: 3 }),
      withReplacement: fc.boolean(),
    });
    const holds = ({ pairs, seeds, fanouts, withReplacement }) => {
      const batch = sampleNeighbors(graphOf(NODES, pairs), Int32Array.from(seeds), {
        fanouts,
        withReplacement,
      });
      expect(batch.seeds.toArray()).toEqual(seeds);
      let targets = seeds;
      for (const [hop, block] of batch.blocks.toReversed().entries()) {
        const [nodes, edges, fanout] = [block.nodes.toArray(), edgesOf(block), fanouts[hop]];
        expect(nodes.slice(0, block.targetCount)).toEqual(targets);
        expect(new Set(nodes)).toEqual(new Set([...targets, ...edges.map(({ from }) => from)]));
        expect(edges.map(({ id }) => pairs[id])).toEqual(edges.map(({ from, to }) => [from, to]));
        for (const [row, target] of targets.entries()) {
          const degree = pairs.filter(([, to]) => to === target).length;
          const drawn = edges.filter((edge) => edge.row === row).map(({ id }) => id);
          const repeats = withReplacement && fanout >= 0;
          const most = repeats && degree > 0 ? fanout : degree;
          expect(repeats ? drawn.length : new Set(drawn).size).toBe(
            fanout < 0 ? degree : Math.min(fanout, most),
          );
        }
        targets = nodes;
      }
      expect(batch.nodes.toArray()).toEqual(targets);
    };
    fc.assert(
      fc.property(cases, (given) => scope(() => holds(given))),
      { seed: 1, numRuns: 150 },
    );
  });

  it('gives isolated seeds, the highest id among them, a row each and no edge', () => {
    const { nodes, blocks } = sampleNeighbors(graphOf(9, [[0, 1]]), Int32Array.of(8, 8, 4), {
      fanouts: [3, -1],
    });
    expect(nodes.toArray()).toEqual([8, 8, 4]);
    expect(blocks.map((block) => [block.targetCount, block.edgeCount])).toEqual([
      [3, 0],
      [3, 0],
    ]);
  });

  it('draws 2 of 5 neighbours distinct and uniformly', () => {
    const draws = 10_000;
    const edges = edgesOf(sampleNeighbors(star(5), new Int32Array(draws), { fanouts: [2] }).blocks[0]);
    const counts = new Map();
    for (let i = 0; i < edges.length; i += 2) {
      const pair = [edges[i].from, edges[i + 1].from].toSorted().join();
      counts.set(pair, (counts.get(pair) ?? 0) + 1);
    }
    expect(counts.size).toBe(10);
    const chiSquared = [...counts.values()].reduce(
      (sum, count) => sum + (count - draws / 10) ** 2 / (draws / 10),
      0,
    );
    expect(chiSquared).toBeLessThan(27.88); // 9 degrees of freedom, p = 0.001
  });

  it('runs both ways along an undirected edge, once, under the id of its first listing', () => {
    const graph = graphOf(
      3,
      [
        [0, 1],
        [1, 0],
        [1, 2],
      ],
      { undirected: true },
    );
    const edges = edgesOf(sampleNeighbors(graph, Int32Array.of(0, 1, 2), { fanouts: [-1] }).blocks[0]);
    expect(edges.map(({ from, to }) => `${from}>${to}`).toSorted()).toEqual(['0>1', '1>0', '1>2', '2>1']);
    expect(edges.filter(({ from, to }) => from + to === 3).map(({ id }) => id)).toEqual([2, 2]);
  });

  it.each([
    [() => graphOf(2, [[0, 2]]), /targets.* 2/],
    [() => sampleNeighbors(star(2), Int32Array.of(-1), { fanouts: [1] }), /seeds.* -1/],
    [() => sampleNeighbors(star(2), [0], { fanouts: [1] }), 'seeds is an array, but must be an Int32Array'],
    [() => sampleNeighbors(star(2), Int32Array.of(0), { fanouts: [-2] }), 'fanouts is -2'],
  ])('names a bad argument (%#)', (work, message) => {
    expect(work).toThrow(message);
  });
});

describe('a loader', () => {
  const graph = graphOf(
    50,
    Array.from({ length: 500 }, (_, i) => [(i * i + (i >> 3)) % 50, i % 50]),
  );
  const load = (options) =>
    neighborLoader(graph, graph.allNodes(), { fanouts: [3, 2], batchSize: 8, shuffle: true, ...options });
  const contents = (options) => Array.from(load(options), ({ blocks }) => blocks.map(edgesOf));

  it('depends on the seed and not on the threads', () => {
    const alone = contents({ threads: 0 });
    expect(contents({ threads: 3 })).toEqual(alone);
    expect(contents({ threads: 0, seed: 1 })).not.toEqual(alone);
  });

  it('frees each batch, also when it is left early', () => {
    const before = liveTensors();
    const live = Array.from(load(), liveTensors);
    expect(live).toEqual(Array(7).fill(live[0]));
    const [{ seeds }] = load();
    expect(() => seeds.toArray()).toThrow('was freed');
    expect(liveTensors()).toBe(before);
  });

  it.each([
    ['float', () => new FeatureTable(tensor(Float32Array.from(graph.allNodes()), [50, 1]), 2)],
    ['byte', () => new FeatureTable(tensor(Uint8Array.from(graph.allNodes()), [50, 1]), 2)],
    [
      'sparse',
      () =>
        new FeatureTable(
          new SparseMatrix(
            SparseMatrix.identity(50).offsets,
            tensor(new Int32Array(50)),
            tensor([...graph.allNodes()]),
            1,
          ),
          2,
        ),
    ],
  ])("gathers each node's own row of %s features", (_kind, makeTable) => {
    for (const { nodes, features } of load().pipe(withFeatures(makeTable()))) {
      expect((features.toDense?.() ?? features).toArray()).toEqual(nodes.mul(2).toArray());
    }
  });
});
