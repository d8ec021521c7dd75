import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scope } from '#tensor';
import { Block, sampleNeighbors } from './index.ts';
import { chiSquared, edgesOf, graphOf, linksOf, tally } from './testing.ts';

const NODES = 7;
const node = fc.nat(NODES - 1);
const ascending = (values) => values.toSorted((a, b) => a - b);
const star = (weights) =>
  graphOf(
    weights.length + 1,
    weights.map((_, i) => [i + 1, 0]),
    { weights: Float32Array.from(weights) },
  );
const idsDrawn = (graph, options, seedCount = 1) =>
  sampleNeighbors(graph, new Int32Array(seedCount), options).blocks[0].edgeIds().toArray();

describe('with types, times, weights and exclusions together', () => {
  const cases = fc.record({
    edges: fc.array(
      fc.record({ from: node, to: node, type: fc.nat(2), time: fc.nat(4), weight: fc.nat(3) }),
      {
        minLength: 1,
        maxLength: 70,
        size: 'max',
      },
    ),
    seeds: fc.array(fc.record({ node, time: fc.nat(5) }), { minLength: 1, maxLength: 4 }),
    fanouts: fc.array(fc.array(fc.integer({ min: -1, max: 2 }), { minLength: 3, maxLength: 3 }), {
      minLength: 1,
      maxLength: 2,
    }),
    excluded: fc.array(fc.tuple(node, node), { maxLength: 6 }),
    strategy: fc.constantFrom('uniform', 'weight', 'top-k'),
    timed: fc.boolean(),
  });

  function setUp({ edges, seeds, fanouts, excluded, strategy, timed }) {
    const column = (Kind, key) => Kind.from(edges, (edge) => edge[key]);
    const graph = graphOf(
      NODES,
      edges.map(({ from, to }) => [from, to]),
      {
        edgeTypes: column(Int32Array, 'type'),
        edgeTypeCount: 3,
        times: column(Float64Array, 'time'),
        weights: column(Float32Array, 'weight'),
      },
    );
    const times = timed ? Float64Array.from(seeds, ({ time }) => time) : undefined;
    const options = { fanouts, strategy, times, excluded: linksOf(excluded) };
    const sample = (more) =>
      sampleNeighbors(
        graph,
        Int32Array.from(seeds, (seed) => seed.node),
        { ...options, ...more },
      );
    const { blocks, nodes } = sample();
    // A row has the time of the seed that reached it, and can be reached at no other.
    const rowTimes = seeds.map(({ time }) => (timed ? time : Infinity));
    for (const block of blocks.toReversed()) {
      const sources = block.sources.toArray();
      for (const [i, { row }] of edgesOf(block).entries())
        expect((rowTimes[sources[i]] ??= rowTimes[row])).toBe(rowTimes[row]);
    }
    const rows = nodes.toArray().map((id, row) => ({ id, time: rowTimes[row] }));
    const usable = ({ id, time }) =>
      [...edges.keys()].filter((i) => {
        const edge = edges[i];
        return (
          edge.to === id &&
          edge.time < time &&
          !excluded.some(([from, to]) => from === edge.from && to === id)
        );
      });
    return { blocks, rows, usable, sample };
  }

  it('each node gets its fanout of each type, from the edges that it may see', () => {
    const property = (given) =>
      scope(() => {
        const { edges, fanouts, strategy } = given;
        const { blocks, rows, usable } = setUp(given);
        const weightsOf = (ids) => ascending(ids.map((id) => -edges[id].weight));
        for (const [hop, block] of blocks.toReversed().entries()) {
          const found = edgesOf(block);
          const [types, weights, times] = [block.edgeTypes(), block.edgeWeights(), block.edgeTimes()].map(
            (each) => each.toArray(),
          );
          expect(
            found.map(({ from, to }, i) => ({
              from,
              to,
              type: types[i],
              weight: weights[i],
              time: times[i],
            })),
          ).toEqual(found.map(({ id }) => edges[id]));
          for (const [row, target] of rows.slice(0, block.targetCount).entries()) {
            for (const [type, fanout] of fanouts[hop].entries()) {
              const pool = usable(target).filter(
                (id) => edges[id].type === type && (strategy !== 'weight' || edges[id].weight > 0),
              );
              const picked = found
                .filter((edge, i) => edge.row === row && types[i] === type)
                .map(({ id }) => id);
              const count = fanout < 0 ? pool.length : Math.min(fanout, pool.length);
              expect([picked.length, pool.filter((id) => picked.includes(id)).length]).toEqual([
                count,
                count,
              ]);
              expect(weightsOf(picked)).toEqual(
                weightsOf(strategy === 'top-k' ? pool : picked).slice(0, count),
              );
            }
          }
          const degrees = rows
            .slice(0, block.sourceCount)
            .map((row) => usable(row).filter((id) => edges[id].from !== row.id).length);
          expect(block.graphDegrees().toArray()).toEqual(degrees);
        }
      });
    fc.assert(fc.property(cases, property), { seed: 1, numRuns: 120 });
  });

  it('the induced subgraph has every such edge between the nodes reached', () => {
    const property = (given) =>
      scope(() => {
        const { rows, usable, sample } = setUp(given);
        const { blocks, nodes, seeds } = sample({ induced: true });
        expect(nodes.toArray()).toEqual(rows.map(({ id }) => id));
        expect([seeds.numel, blocks.length, blocks[0].targetCount]).toEqual([
          given.seeds.length,
          given.fanouts.length,
          rows.length,
        ]);
        const found = edgesOf(blocks[0]);
        for (const { id, from } of found) expect(from).toBe(given.edges[id].from);
        for (const [row, target] of rows.entries()) {
          const inside = (id) =>
            rows.some((other) => other.id === given.edges[id].from && other.time === target.time);
          expect(ascending(found.filter((edge) => edge.row === row).map(({ id }) => id))).toEqual(
            usable(target).filter(inside),
          );
        }
      });
    fc.assert(fc.property(cases, property), { seed: 2, numRuns: 60 });
  });
});

describe('by weight', () => {
  const weights = [1, 0, 2, 3, 4];
  const drawable = [0, 2, 3, 4];
  const orderedPairs = drawable.flatMap((first) => drawable.map((second) => [first, second]));

  // The bounds are the 0.999 quantiles for 15 and 11 degrees of freedom.
  it.each([
    [true, 37.7],
    [false, 31.26],
  ])('two draws pass a chi-squared test, with replacement %s', (withReplacement, bound) =>
    scope(() => {
      const ids = idsDrawn(star(weights), { fanouts: [2], strategy: 'weight', withReplacement }, 30_000);
      const counts = tally(Array.from({ length: 30_000 }, (_, i) => `${ids[2 * i]},${ids[2 * i + 1]}`));
      const outcomes = orderedPairs.filter(([a, b]) => withReplacement || a !== b);
      const chances = outcomes.map(
        ([a, b]) => ((weights[a] / 10) * weights[b]) / (withReplacement ? 10 : 10 - weights[a]),
      );
      expect(counts.size).toBe(outcomes.length);
      expect(
        chiSquared(
          outcomes.map((pair) => counts.get(`${pair}`)),
          chances,
        ),
      ).toBeLessThan(bound);
    }),
  );

  it('never draws a weight of 0, and top-k takes negative ones and the first of equals', () =>
    scope(() => {
      expect(idsDrawn(star([0, 0, 1]), { fanouts: [2], strategy: 'weight' })).toEqual([2]);
      expect(idsDrawn(star([0, 0]), { fanouts: [2], strategy: 'weight', withReplacement: true })).toEqual([]);
      expect(idsDrawn(star([-3, -1, 5, -1]), { fanouts: [2], strategy: 'top-k' })).toEqual([2, 1]);
    }));
});

it('stays uniform among the edges that are not excluded', () =>
  scope(() => {
    const counts = tally(
      idsDrawn(star([1, 1, 1, 1, 1]), { fanouts: [2], excluded: linksOf([[2, 0]]) }, 5000),
    );
    expect(ascending([...counts.keys()])).toEqual([0, 2, 3, 4]);
    expect(chiSquared([...counts.values()], [0.25, 0.25, 0.25, 0.25])).toBeLessThan(16.27);
  }));

it('merges the repeats of an undirected edge within its type, keeping the earliest', () =>
  scope(() => {
    const attributes = {
      edgeTypes: Int32Array.of(1, 0, 1),
      times: Float64Array.of(1_700_000_060, 5, 1_700_000_001),
    };
    const block = Block.whole(
      graphOf(
        2,
        [
          [0, 1],
          [0, 1],
          [1, 0],
        ],
        { undirected: true, ...attributes },
      ),
    );
    expect(block.edgeIds().toArray()).toEqual([1, 2, 1, 2]);
    expect(block.edgeTimes().toArray()).toEqual([5, 1_700_000_001, 5, 1_700_000_001]);
  }));

it.each([
  [{ weights: Float32Array.of(1) }, {}, /1 weights for 2 edges/],
  [{ weights: Float32Array.of(1, NaN) }, {}, /weights\[1\] is -?nan/],
  [{ times: [1, 2] }, {}, /Float64Array/],
  [{ edgeTypes: Int32Array.of(0, -1) }, {}, /edgeTypes\[1\] is -1/],
  [{ edgeTypes: Int32Array.of(0, 1) }, { fanouts: [[1, 1, 1]] }, /3 fanouts.*2 edge types/],
  [{}, { strategy: 'weight' }, /no weights/],
  [{}, { strategy: 'best' }, /one of uniform, weight, top-k/],
  [{ weights: Float32Array.of(1, -1) }, { strategy: 'weight' }, /negative weight/],
  [{ weights: Float32Array.of(1, 1) }, { strategy: 'top-k', withReplacement: true }, /each edge once/],
  [{}, { times: Float64Array.of(1) }, /edges have none/],
  [{ times: Float64Array.of(1, 2) }, { times: Float64Array.of(1, 2) }, /2 times for 1 seeds/],
  [{ times: Float64Array.of(1, 2) }, { times: Float64Array.of(NaN) }, /is NaN/],
  [{}, { excluded: linksOf([[9, 0]]) }, /sources\[0\] is 9/],
])('refuses a graph with %j sampled with %j', (attributes, options, message) =>
  scope(() => {
    const sample = () =>
      idsDrawn(
        graphOf(
          3,
          [
            [1, 0],
            [2, 0],
          ],
          attributes,
        ),
        { fanouts: [1], ...options },
      );
    expect(sample).toThrow(message);
  }),
);
