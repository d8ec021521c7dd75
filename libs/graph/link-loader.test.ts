import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { liveTensors, scope, tensor } from '#tensor';
import { drawNegatives, FeatureTable, Graph, linkLoader, shuffleLinks, withFeatures } from './index.ts';
import { chiSquared, edgesOf, graphOf, linksOf, tally } from './testing.ts';

const NODES = 8;
const pairList = (minLength, maxLength) =>
  fc.array(fc.tuple(fc.nat(NODES - 1), fc.nat(NODES - 1)), { minLength, maxLength, size: 'max' });
const zip = (a, b) => [...a].map((value, i) => [value, b[i]]);
const pairsOf = ({ pairs, seeds }) =>
  zip(...[pairs.sources, pairs.targets].map((rows) => scope(() => seeds.indexSelect(0, rows).toArray())));
const drawn = (graph, pairs, options) => {
  const { sources, targets } = drawNegatives(graph, linksOf(pairs), options);
  return zip(sources.toArray(), targets.toArray());
};
const ring = Array.from({ length: 40 }, (_, node) => [node, (node + 1) % 40]);

describe('the link loader', () => {
  it('gives each link once with its label, and hides just the excluded edges with the fanout still met', () => {
    const cases = fc.record({
      pairs: pairList(1, 30),
      exclude: fc.constantFrom('none', 'targets', 'targets-and-reverses'),
      undirected: fc.boolean(),
    });
    const property = ({ pairs, exclude, undirected }) =>
      scope(() => {
        const both = [...pairs, ...pairs.map(([a, b]) => [b, a])];
        const edges = undirected ? [...new Map(both.map((pair) => [`${pair}`, pair])).values()] : pairs;
        const labels = Int32Array.from(pairs, (_, link) => 100 + link);
        const options = {
          fanouts: [2, 2],
          batchSize: 4,
          shuffle: true,
          exclude,
          labels,
          negatives: { ratio: 1.5 },
        };
        const seen = [];
        for (const batch of linkLoader(graphOf(NODES, pairs, { undirected }), linksOf(pairs), options)) {
          const items = batch.items.toArray();
          const own = items.map((item) => pairs[item]);
          seen.push(...items);
          expect(pairsOf(batch).slice(0, batch.linkCount)).toEqual(own);
          expect(batch.labels.toArray()).toEqual(items.map((item) => 100 + item));
          expect(batch.isLink.toArray()).toEqual([
            ...own.map(() => 1),
            ...Array(Math.ceil(1.5 * own.length)).fill(0),
          ]);
          expect(new Set(batch.seeds.toArray()).size).toBe(batch.seeds.numel);
          const hidden = {
            none: [],
            targets: own,
            'targets-and-reverses': [...own, ...own.map(([a, b]) => [b, a])],
          };
          const usable = edges.filter((edge) => !hidden[exclude].some((pair) => `${pair}` === `${edge}`));
          for (const block of batch.blocks) {
            const into = block.nodes.toArray().map((node) => usable.filter(([, to]) => to === node));
            for (const { from, to } of edgesOf(block)) expect(usable).toContainEqual([from, to]);
            expect(block.offsets.diff().toArray()).toEqual(
              into.slice(0, block.targetCount).map((all) => Math.min(2, all.length)),
            );
            expect(block.graphDegrees().toArray()).toEqual(
              into.map((all) => all.filter(([a, b]) => a !== b).length),
            );
          }
        }
        expect(seen.toSorted((a, b) => a - b)).toEqual([...pairs.keys()]);
      });
    fc.assert(fc.property(cases, property), { seed: 1, numRuns: 30 });
  });

  it("keeps each link's source and time in its triplets", () =>
    scope(() => {
      const graph = graphOf(40, ring, { undirected: true, times: Float64Array.from(ring.keys()) });
      const negatives = { form: 'triplets', ratio: 2, targets: { first: 20, count: 1 } };
      const options = { fanouts: [-1], batchSize: 2, negatives, times: Float64Array.of(5, 20) };
      for (const batch of linkLoader(
        graph,
        linksOf([
          [0, 1],
          [3, 4],
        ]),
        options,
      )) {
        expect(pairsOf(batch)).toEqual([
          [0, 1],
          [3, 4],
          [0, 20],
          [0, 20],
          [3, 20],
          [3, 20],
        ]);
        // Node 20's edges are at times 19 and 20.
        const degrees = batch.blocks[0].offsets.diff().indexSelect(0, batch.pairs.targets);
        expect(degrees.toArray().slice(2)).toEqual([0, 0, 1, 1]);
      }
      expect.assertions(2);
    }));

  it('runs all stages the same on any number of threads, and frees its batches', () =>
    scope(() => {
      const weights = Float32Array.from(ring, (_, edge) => 1 + edge);
      const graph = graphOf(40, ring, { undirected: true, weights });
      const table = new FeatureTable(tensor([...ring.keys()], [40, 1]));
      const pass = (threads, seed) => {
        const options = { fanouts: [1, 1], strategy: 'weight', batchSize: 3, shuffle: true, threads, seed };
        const loader = linkLoader(graph, linksOf(ring), {
          ...options,
          labels: weights,
          negatives: { strict: true },
        })
          .pipe(withFeatures(table))
          .pipe(({ features }) => ({ doubled: features.mul(2) }));
        return Array.from(loader, (batch) => [pairsOf(batch), batch.doubled.toArray()]);
      };
      const before = liveTensors();
      expect(pass(3, 1)).toEqual(pass(0, 1));
      expect(pass(0, 2)).not.toEqual(pass(0, 1));
      expect(liveTensors()).toBe(before);
    }));

  it.each([
    [{ labels: new Int32Array(3) }, /3 labels for 40 links/],
    [{ exclude: 'all' }, /"all".*one of none, targets/],
    [{ negatives: { ratio: 0 } }, /ratio is 0/],
    [{ negatives: { ratio: 1e12 } }, /too many negatives/],
    [{ negatives: { ratio: 1.5, form: 'triplets' } }, /whole number/],
    [{ negatives: { targets: { first: 39, count: 2 } } }, /2 nodes from 39/],
    [{ negatives: { form: 'triplets', sources: { first: 1, count: 2 } } }, /node 0/],
    [{ negatives: { avoided: linksOf([[0, 40]]) } }, /targets\[0\] is 40/],
  ])('refuses %j', (options, message) =>
    scope(() => {
      const all = { fanouts: [1], batchSize: 4, ...options };
      expect(() => [...linkLoader(graphOf(40, ring), linksOf(ring), all)]).toThrow(message);
    }),
  );
});

describe('negatives', () => {
  it('are, when strict, exactly the pairs that are no edge, link, avoided pair or loop', () => {
    const property = (edges, links, avoided, bothWays) =>
      scope(() => {
        const known = [...edges, ...links, ...avoided];
        const taken = new Set([...known, ...(bothWays ? known.map(([a, b]) => [b, a]) : [])].map(String));
        const free = Array.from({ length: NODES ** 2 }, (_, i) => [i % NODES, Math.floor(i / NODES)])
          .filter(([a, b]) => a !== b && !taken.has(`${a},${b}`))
          .map(String);
        const options = { strict: true, bothWays, ratio: 1000, avoided: linksOf(avoided) };
        expect(new Set(drawn(graphOf(NODES, edges), links, options).map(String))).toEqual(new Set(free));
      });
    fc.assert(fc.property(pairList(0, 20), pairList(1, 2), pairList(0, 3), fc.boolean(), property), {
      seed: 2,
      numRuns: 20,
    });
  });

  // Five users and three items. User 1 has them all.
  const bought = [
    [0, 5],
    [1, 5],
    [1, 6],
    [1, 7],
    [2, 6],
    [4, 7],
  ];
  const sides = { sources: { first: 0, count: 5 }, targets: { first: 5, count: 3 } };

  // The bounds are the 0.999 quantiles for 14, 8 and 1 degrees of freedom.
  it.each([
    [{}, 15, 36.12],
    [{ strict: true }, 9, 26.12],
    [{ strict: true, form: 'triplets' }, 2, 10.83],
  ])('pair only users with items, uniformly: %j', (options, outcomes, bound) =>
    scope(() => {
      const pairs = drawn(graphOf(8, bought), [[2, 6]], { ...sides, ...options, ratio: 9000 });
      const counts = [...tally(pairs.map(String)).values()];
      expect(pairs.filter(([user, item]) => user < 5 && item >= 5)).toHaveLength(9000);
      expect(counts).toHaveLength(outcomes);
      expect(
        chiSquared(
          counts,
          counts.map(() => 1 / outcomes),
        ),
      ).toBeLessThan(bound);
    }),
  );

  it('come in the full count, or with an error', () =>
    scope(() => {
      const graph = graphOf(8, bought);
      expect(
        drawn(
          graph,
          Array.from({ length: 100 }, () => [0, 5]),
          { ratio: 0.07 },
        ),
      ).toHaveLength(7);
      expect(() => drawn(graph, bought, { ...sides, strict: true, form: 'triplets' })).toThrow(
        /Node 1 is linked to every/,
      );
      const pair = new Graph({ nodeCount: 2, ...linksOf([[0, 1]]) }, { undirected: true });
      expect(() => drawn(pair, [[0, 1]], { strict: true })).toThrow(/Every pair/);
    }));
});

it('shuffles distinct pairs, however their edges are listed', () => {
  const key = (pair) => `${pair.toSorted()}`;
  const order = (pairs, seed) =>
    [...shuffleLinks(linksOf(pairs), { seed }).firsts].map((edge) => key(pairs[edge]));
  const property = (pairs) => {
    const keys = order(pairs, 0);
    expect(keys.toSorted()).toEqual([...new Set(pairs.filter(([a, b]) => a !== b).map(key))].toSorted());
    expect([...shuffleLinks(linksOf(pairs)).places]).toEqual(pairs.map((pair) => keys.indexOf(key(pair))));
    expect(order(pairs.map(([a, b]) => [b, a]).toReversed(), 0)).toEqual(keys);
  };
  fc.assert(fc.property(pairList(0, 30), property), { seed: 3, numRuns: 30 });
  expect(order(ring, 1)).not.toEqual(order(ring, 0));
});
