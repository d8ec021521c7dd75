import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { LiveGraph, type LiveGraphOptions, wholeLines } from './index.ts';

function graphOf(options: LiveGraphOptions, lines = '') {
  const graph = new LiveGraph(options);
  onTestFinished(() => graph.dispose());
  expect(graph.feed(lines).badLines).toEqual([]);
  return graph;
}

const textOf = (graph: LiveGraph, lines: string | Buffer) =>
  Buffer.concat([...graph.feed(lines).queries.lines()]).toString();

/** Edges and queries, mixed, with a few hubs and many equal weights. */
function mixedLines(count: number) {
  let state = 1;
  const below = (bound: number) => (state = (state * 48_271) % 2_147_483_647) % bound;
  const vertex = () => `v${below(2) ? below(5) : below(2000)}`;
  return Array.from({ length: count }, () =>
    below(8) ? `e ${vertex()} ${vertex()} ${below(40)}` : `q ${vertex()}`,
  );
}

function chiSquared(
  graph: LiveGraph,
  draws: number,
  chance: (picked: string[]) => number,
  key = (picked: string[]) => picked,
) {
  const counts = new Map<string, number>();
  for (const { levels } of graph.query(Array(draws).fill('hub')).answers()) {
    const outcome = key(levels[0]!).join(' ');
    counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  }
  const terms = [...counts].map(([outcome, count]) => {
    const expected = draws * chance(outcome.split(' '));
    return (count - expected) ** 2 / expected;
  });
  return { outcomes: counts.size, statistic: terms.reduce((sum, term) => sum + term) };
}

describe('a live graph', () => {
  const star = (weights: number[]) => weights.map((weight, i) => `e hub ${i} ${weight}\n`).join('');

  it('writes each level, and says which vertex each came from', () => {
    const graph = graphOf(
      { fanouts: [3, 2], strategy: 'top-k' },
      'e a b 1\ne a c 3\ne a d 2\ne c x 1\ne c y 2\ne b a 1',
    );
    expect(graph.sample('a')).toEqual({
      vertex: 'a',
      levels: [
        ['c', 'd', 'b'],
        ['y', 'x', 'a'],
      ],
      counts: [[3], [2, 0, 1]],
    });
    expect(textOf(graph, 'q a\nq x\nq stranger')).toBe('a\tc d b\ty x | | a\nx\t\t\nstranger\t\t\n');
    expect([graph.vertexCount, graph.edgeCount]).toEqual([6, 6]);
  });

  it.each([
    ['out', ['b', 'a']],
    ['in', ['c', 'a']],
    ['both', ['b', 'c', 'a']],
  ] as const)('follows edges %s', (direction, neighbors) => {
    expect(graphOf({ fanouts: [9], direction }, 'e a b\ne c a\ne a a').sample('a').levels).toEqual([
      neighbors,
    ]);
  });

  it('draws distinct pairs uniformly', () => {
    const graph = graphOf({ fanouts: [2] }, star([9, 1, 1, 1, 0]));
    const { outcomes, statistic } = chiSquared(
      graph,
      10_000,
      () => 0.1,
      (picked) => picked.toSorted(),
    );
    expect(outcomes).toBe(10);
    expect(statistic).toBeLessThan(27.88); // 9 degrees of freedom, p = 0.001
  });

  it('draws by weight from a hub', () => {
    const weights = Array.from({ length: 300 }, (_, i) => 1 + (i % 7));
    const total = weights.reduce((sum, weight) => sum + weight);
    const graph = graphOf({ fanouts: [1], strategy: 'edge-weight' }, star(weights));
    const { outcomes, statistic } = chiSquared(graph, 40_000, ([only]) => weights[Number(only)]! / total);
    expect(outcomes).toBe(300);
    expect(statistic).toBeLessThan(380.3); // 299 degrees of freedom, p = 0.001
  });

  it('never draws a weight of 0, and tells close weights apart', () => {
    expect(graphOf({ fanouts: [2], strategy: 'edge-weight' }, star([0, 0, 1])).sample('hub').levels).toEqual([
      ['2'],
    ]);
    const times = star([1_700_000_001, 1_700_000_060]);
    expect(graphOf({ fanouts: [1], strategy: 'top-k' }, times).sample('hub').levels).toEqual([['1']]);
  });

  it('answers from all the edges before a query, and none after', () => {
    const lines = mixedLines(8000);
    const sorted = new Map<string, { target: string; weight: number }[]>();
    const top = (vertex: string, k: number) =>
      (sorted.get(vertex) ?? []).slice(0, k).map(({ target }) => target);
    const expected = lines.flatMap((line) => {
      const [kind, vertex, target, weight] = line.split(' ') as [string, string, string, string];
      if (kind === 'q') return [[top(vertex, 4), top(vertex, 4).flatMap((next) => top(next, 5))]];
      const edges = [...(sorted.get(vertex) ?? []), { target, weight: Number(weight) }];
      sorted.set(vertex, edges.toSorted((a, b) => b.weight - a.weight).slice(0, 5));
      return [];
    });
    const graph = graphOf({ fanouts: [4, 5], strategy: 'top-k', threads: 3 });
    const { queries } = graph.feed(lines.join('\n'));
    graph.addEdge('v0', 'late', 1000);
    expect(queries.answers().map(({ levels }) => levels)).toEqual(expected);
  });

  it.each(['random', 'edge-weight', 'top-k'] as const)(
    'gives the same %s answers for any batches and threads',
    (strategy) => {
      const lines = mixedLines(8000);
      const options = { fanouts: [4, 5], strategy, direction: 'both' } as const;
      const byLine = graphOf({ ...options, threads: 1 });
      const expected = lines.map((line) => textOf(byLine, line)).join('');
      expect(textOf(graphOf({ ...options, threads: 4 }), lines.join('\n'))).toBe(expected);
      expect(textOf(graphOf({ ...options, seed: 1 }), lines.join('\n')) === expected).toBe(
        strategy === 'top-k',
      );
    },
  );

  it.each([
    ['e a b', 'An edge needs 3 values, and it has 2'],
    ['e a b 1 2', 'it has 4'],
    ['e a b 0,5', 'The weight "0,5" must be a number'],
    ['e a b 1e999', 'The weight "1e999" must be a number'],
    ['e a b nan', 'The weight "nan" must be a number'],
    ['e a b -1', 'The weight "-1" must be 0 or more'],
    ['e,a,,1', 'is empty'],
    ['q', 'A query needs 1 value, and it has 0'],
    ['q "a', 'quotes'],
    ['1 2 3', 'no edge or query'],
    ['q a\0', 'not UTF-8'],
  ])('skips and reports the line %j', (line, problem) => {
    const graph = graphOf({ fanouts: [2], strategy: 'edge-weight' }, '# first\r\n\r\n');
    const filler = 'e x y 1\n'.repeat(5000);
    const { badLines, queries } = graph.feed(`${filler}${line}\ne a c 1\nq a`);
    expect(badLines).toEqual([
      {
        number: 5003,
        position: filler.length,
        value: JSON.stringify(line),
        problem: expect.stringContaining(problem),
      },
    ]);
    expect(queries.answers()[0]!.levels).toEqual([['c']]);
  });

  it.each([
    '\uFEFFe a b 2\r\nq a\r\n',
    'e a b 2\rq a\r',
    '  E\ta\u00A0 b +2.0e0 # why\n\nQ a ',
    'e, a, b, 2\n,,,\nq,a,,',
    '"e";"a";"b";"2"\n"q";"a"',
  ])('reads %j like clean lines', (lines) => {
    expect(textOf(graphOf({ fanouts: [2], strategy: 'top-k' }, 'e a c 1'), lines)).toBe('a\tb c\n');
  });

  it('keeps any id, and writes it so that it reads back and is safe to show', () => {
    const ids = [
      '007',
      '8888888888888888888',
      '#tag',
      '模型😀',
      'New York',
      '|',
      'a"b\\',
      '\u001B[2J\n',
      '\u202Ex',
    ];
    const graph = graphOf({ fanouts: [20] });
    for (const id of ids) graph.addEdge('hub', id);
    expect(graph.sample('hub').levels).toEqual([ids]);
    const written = [
      '007',
      '8888888888888888888',
      '#tag',
      '模型😀',
      '"New York"',
      '"|"',
      String.raw`"a\"b\\"`,
      String.raw`"\u001b[2J\u000a"`,
      String.raw`"\u202ex"`,
    ];
    expect(textOf(graph, 'q hub')).toBe(`hub\t${written.join(' ')}\n`);
    const asked = graph.feed([...written, String.raw`"\ud83d\ude00\t"`].map((id) => `q ${id}\n`).join(''));
    expect(asked.queries.answers().map(({ vertex }) => vertex)).toEqual([...ids, '😀\t']);
  });

  it('refuses bad options and edges, and adds nothing', () => {
    expect(() => new LiveGraph({ fanouts: [] })).toThrow('fanouts is empty');
    expect(() => new LiveGraph({ fanouts: [1000, 1000, 1000] })).toThrow('over 10000000 vertices');
    expect(() => new LiveGraph({ fanouts: [1], strategy: 'best' as never })).toThrow(
      'one of random, edge-weight, top-k',
    );
    const graph = graphOf({ fanouts: [1], strategy: 'edge-weight' });
    const edges = {
      rowCount: 2,
      ids: 'row-numbers',
      sources: Int32Array.of(0, 1),
      targets: Int32Array.of(1, 0),
    } as const;
    expect(() => graph.addEdges({ ...edges, rowCount: 1 })).toThrow('names row 1');
    expect(() => graph.addEdges({ ...edges, weights: Float32Array.of(1) })).toThrow('1 weights');
    expect(() => graph.addEdges({ ...edges, weights: Float32Array.of(1, -2) })).toThrow(
      '-2 of the edge from "1" to "0"',
    );
    expect([graph.vertexCount, graph.edgeCount]).toEqual([0, 0]);
    const queries = graph.query(['0']);
    graph.dispose();
    expect(() => queries.answers()).toThrow('disposed of');
  });
});

describe('wholeLines', () => {
  async function feedInPieces(bytes: Buffer, size: number) {
    const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
      bytes.subarray(i * size, (i + 1) * size),
    );
    const graph = graphOf({ fanouts: [2] });
    const outcomes = [];
    for await (const lines of wholeLines(Readable.from(pieces))) {
      const { badLines, queries } = graph.feed(lines);
      outcomes.push(
        ...badLines.map(({ number }) => number),
        ...queries.answers().map(({ levels }) => levels[0]),
      );
    }
    return outcomes;
  }

  const text = 'e a č 1\r\n\r\nbad\rq a';
  it.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(text, 'utf16le').swap16()],
  ])('reads %s wherever it is cut', async (_name, bytes) => {
    for (const size of [1, 2, 3, 100]) expect(await feedInPieces(bytes, size)).toEqual([3, ['č']]);
  });

  it('refuses a line without end, and goes on after it', async () => {
    expect(await feedInPieces(Buffer.from(`e a b 1\nq ${'a'.repeat(200_000)}\nq a`), 5000)).toEqual([
      2,
      ['b'],
    ]);
  });
});
