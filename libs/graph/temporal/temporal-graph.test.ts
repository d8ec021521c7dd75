import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { tensor } from '#tensor';
import {
  anyNode,
  chunks,
  doubles,
  forAll,
  ints,
  lastPadded,
  meetings,
  misfit,
  NODES,
  pastOf,
  rowsOf,
  streams,
  toEvents,
  unsortedStreams,
} from '../../../test/oracle/streams.ts';
import { PADDING, sampleBlocks, TEMPORAL_STRATEGIES, TemporalGraph } from '../index.ts';

const graphOf = (list, weights) =>
  new TemporalGraph(NODES).append(toEvents(list), weights && tensor(weights));
const columnsOf = (asked) => ({
  nodes: ints(asked.map(([node]) => node)),
  times: doubles(asked.map(([, time]) => time)),
});
function sample(graph, asked, count, sampling) {
  const { nodes, times } = columnsOf(asked);
  return graph.sample(nodes, times, count, sampling);
}

const queries = fc.array(fc.tuple(anyNode, fc.nat(17)), { minLength: 1, maxLength: 12 });
const counts = fc.integer({ min: 1, max: 6 });
const column = (list, name) => list.map((event) => event[name]);
const latestPerPartner = (past) =>
  past.filter((event) => event === past.findLast(({ target }) => target === event.target));

describe('the store', () => {
  it('gives the latest earlier events, in whatever order and portions they were appended', () => {
    forAll(
      { list: unsortedStreams, portion: counts, asked: queries, count: counts },
      ({ list, portion, asked, count }) => {
        const graph = new TemporalGraph(NODES);
        for (const part of chunks(list, portion)) graph.append(toEvents(part));
        const found = sample(graph, asked, count);
        const wanted = (name) =>
          asked.map(([node, time]) =>
            lastPadded(column(pastOf(list, node, time), name), count, name === 'time' ? time : PADDING),
          );
        expect([found.nodes, found.events, found.times].map(rowsOf)).toEqual(
          ['target', 'id', 'time'].map(wanted),
        );
      },
    );
  });

  it.each([
    ['hides an event at the time of the query', [1, 2, 3], 3, [-1, 0, 1]],
    ['keeps close Unix times apart', [1700000001, 1700000060], 1700000002, [-1, -1, 0]],
    ['sorts stably, and ids go along', [3, 1, 1], 4, [1, 2, 0]],
  ])('%s', (_name, times, queryTime, ids) => {
    const graph = graphOf(meetings(times.map((time) => [0, 1, time])));
    expect(
      rowsOf(
        sample(
          graph,
          [
            [0, queryTime],
            [1, queryTime],
          ],
          3,
        ).events,
      ),
    ).toEqual([ids, ids]);
  });

  it.each([
    [[0, NODES, 2], [1, 1], /nodes run from 0 to 6/],
    [[0, 1, NaN], [1, 1], /finite/],
    [[0, 1, 2], [1, -1], /weight is -1/],
  ])('takes nothing of a list that ends in %j with weights %j', (row, weights, message) => {
    const graph = new TemporalGraph(NODES);
    expect(() => graph.append(toEvents(meetings([[0, 1, 1], row])), tensor(weights))).toThrow(message);
    expect(sample(graph, [[0, 9]], 1).events.toArray()).toEqual([PADDING]);
  });
});

describe.each(TEMPORAL_STRATEGIES)('%s sampling', (strategy) => {
  const options = fc.record({
    distinct: fc.boolean(),
    weighted: fc.boolean(),
    decay: fc.constantFrom(0.3, 1e4),
    seed: fc.nat(),
  });

  it('fills each row with as many allowed events as there can be, oldest first, whatever else is asked', () => {
    forAll(
      { list: streams, asked: queries, count: counts, options },
      ({ list, asked, count, options: given }) => {
        const sampling = { ...given, strategy };
        const graph = graphOf(
          list,
          list.map(({ id }) => id % 3),
        );
        const rows = rowsOf(sample(graph, asked, count, sampling).events);
        for (const [i, [node, time]] of asked.entries()) {
          const allowed = pastOf(list, node, time).filter(({ id }) => !sampling.weighted || id % 3 > 0);
          const pool = sampling.distinct ? latestPerPartner(allowed) : allowed;
          const taken = allowed.flatMap((event) => rows[i].filter((id) => id === event.id).map(() => event));
          const replaces = strategy !== 'recent' && !sampling.distinct && pool.length > 0;
          expect(rows[i]).toEqual(lastPadded(column(strategy === 'recent' ? pool : taken, 'id'), count));
          expect(taken).toHaveLength(replaces ? count : Math.min(count, pool.length));
          expect(sampling.distinct ? latestPerPartner(taken) : taken).toEqual(taken);
          expect(sample(graph, [asked[i]], count, sampling).events.toArray()).toEqual(rows[i]);
        }
      },
    );
  });

  it('takes only the third of events that weigh 0, 0 and 1', () => {
    const graph = graphOf(
      meetings([
        [0, 1, 1],
        [0, 2, 2],
        [0, 3, 3],
      ]),
      [0, 0, 1],
    );
    const { events } = sample(graph, [[0, 9]], 2, { strategy, weighted: true, distinct: true });
    expect(events.toArray()).toEqual([PADDING, 2]);
  });

  it('gives repeated and isolated seeds a row each', () => {
    const { events } = sample(
      graphOf(meetings([[0, 1, 1]])),
      [
        [1, 2],
        [1, 2],
        [NODES - 1, 2],
      ],
      1,
      { strategy },
    );
    expect(rowsOf(events)).toEqual([[0], [0], [PADDING]]);
  });
});

describe.each([
  ['uniform', false],
  ['uniform', true],
  ['time_interval', false],
  ['time_interval', true],
])('%s draws from five events, weighted: %s', (strategy, weighted) => {
  const [times, weights, decay] = [[0, 1, 3, 3, 6], [3, 1, 0.5, 2, 1], 0.25];
  const star = meetings(times.map((time, i) => [0, i + 1, time]));
  const raw = times.map(
    (time, i) => (weighted ? weights[i] : 1) * (strategy === 'uniform' ? 1 : Math.exp(decay * time)),
  );
  const p = raw.map((share) => share / raw.reduce((sum, other) => sum + other));
  const pairsOf = (share) =>
    p.flatMap((_, j) => p.slice(0, j + 1).map((__, i) => [`${i},${j}`, share(i, j)]));
  const draw = (distinct, seed = 1) => {
    const asked = Array.from({ length: 10_000 }, (_, i) => [0, 7 + i]);
    return rowsOf(
      sample(graphOf(star, weights), asked, 2, { strategy, weighted, decay, distinct, seed }).events,
    ).map(String);
  };

  it('are independent, and in proportion to weight x exp(-decay x age)', () => {
    expect(
      misfit(
        draw(false),
        pairsOf((i, j) => p[i] * p[j] * (i === j ? 1 : 2)),
      ),
    ).toBeLessThan(1);
  });

  it('are without replacement when distinct', () => {
    const eitherOrder = (i, j) => (i === j ? 0 : p[i] * p[j] * (1 / (1 - p[i]) + 1 / (1 - p[j])));
    expect(misfit(draw(true), pairsOf(eitherOrder))).toBeLessThan(1);
  });

  it('change with the seed', () => {
    expect(draw(false, 2)).not.toEqual(draw(false));
  });
});

it("unfolds blocks into brute force's tree, each hop at its event's time, with no query computed twice", () => {
  const hops = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 1, maxLength: 3 });
  forAll({ list: streams, asked: queries, fanouts: hops }, ({ list, asked, fanouts }) => {
    const needed = [...fanouts, 0].map(() => new Set());
    const treeOf = (node, time, hop) => {
      needed[hop].add(hop === fanouts.length ? node : `${node} at ${time}`);
      if (hop === fanouts.length) return node;
      const past = pastOf(list, node, time).slice(-fanouts[hop]);
      return [
        treeOf(node, time, hop + 1),
        past.map((event) => [event.id, time - event.time, treeOf(event.target, event.time, hop + 1)]),
      ];
    };
    const twice = [...asked, ...asked];
    const { nodes, blocks, rows } = sampleBlocks(graphOf(list), columnsOf(twice), fanouts);
    const layers = [nodes.toArray()];
    for (const block of blocks) {
      const [ids, ages, places] = [block.neighbors.events, block.ages, block.neighborRows].map(rowsOf);
      const [below] = layers;
      const around = (row) =>
        ids[row].map((id, k) => [id, ages[row][k], below[places[row][k]]]).filter(([id]) => id !== PADDING);
      layers.unshift(block.ownRows.toArray().map((own, row) => [below[own], around(row)]));
    }
    expect(rows.toArray().map((row) => layers[0][row])).toEqual(
      twice.map(([node, time]) => treeOf(node, time, 0)),
    );
    for (const [hop, layer] of layers.entries()) {
      const padding = layer.filter((tree) => [tree].flat(Infinity)[0] === PADDING).length;
      expect(padding).toBeLessThanOrEqual(1);
      expect(layer).toHaveLength(needed[hop].size + padding);
    }
  });
});
