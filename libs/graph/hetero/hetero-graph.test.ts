import { describe, expect, it } from 'vitest';
import { call, manualSeed, tensor, zeros } from '#tensor';
import { Block, fullName, Graph, HeteroGraph, sampleNeighbors, TypedGraph } from '../index.ts';

const nodes = (name, rowCount) => ({ name, rowCount, ids: 'row-numbers', splits: [] });
const edges = (source, name, target, pairs, rest = {}) => ({
  source,
  name,
  target,
  sources: Int32Array.from(pairs, ([from]) => from),
  targets: Int32Array.from(pairs, ([, to]) => to),
  ...rest,
});
const pairsOf = ({ sources, targets }) => Array.from(sources, (source, edge) => `${source}>${targets[edge]}`);
const listed = (text) => text.split(' ').map((pair) => pair.split('>').map(Number));

const graph = new HeteroGraph({
  nodeTypes: [nodes('paper', 4), nodes('author', 3), nodes('sub-field', 1)],
  edgeTypes: [
    edges('author', 'writes', 'paper', listed('0>0 0>1 1>0 1>1 1>2')),
    edges('paper', 'cites', 'paper', listed('0>1 1>2'), { weights: Float32Array.of(2, 3) }),
    edges('paper', 'is-in', 'sub-field', listed('2>0 3>0')),
  ],
});

describe('HeteroGraph', () => {
  it('renames types along with the ends of their edges, and leaves the original', () => {
    const renamed = graph.rename({
      nodeTypes: { paper: 'author', author: 'paper' },
      edgeTypes: { cites: 'likes' },
    });
    expect(renamed.metadata().nodeTypes).toEqual(['author', 'paper', 'sub-field']);
    expect(renamed.edgeTypes.map(fullName)).toEqual([
      'paper-writes-author',
      'author-likes-author',
      'author-is-in-sub-field',
    ]);
    expect(renamed.edgeType('likes').weights).toBe(graph.edgeType('paper-paper').weights);
    expect(graph.metadata().edgeTypes[1]).toEqual({ source: 'paper', name: 'cites', target: 'paper' });
  });

  it('adds each reverse type once', () => {
    const both = graph.withReverseTypes();
    expect(pairsOf(both.edgeType('paper-rev_cites-paper'))).toEqual(['1>0', '2>1']);
    expect(both.edgeTypes).toHaveLength(6);
    expect(both.withReverseTypes().metadata()).toEqual(both.metadata());
  });

  it('numbers all nodes type after type', () => {
    const flat = graph.toHomogeneous();
    expect(pairsOf(flat).join(' ')).toBe('4>0 4>1 5>0 5>1 5>2 0>1 1>2 2>7 3>7');
    expect(flat).toMatchObject({
      nodeCount: 8,
      nodeTypes: Int32Array.of(0, 0, 0, 0, 1, 1, 1, 2),
      edgeTypes: Int32Array.of(0, 0, 0, 0, 0, 1, 1, 2, 2),
      weights: Float32Array.of(1, 1, 1, 1, 1, 2, 3, 1, 1),
    });
  });

  it.each([
    ['author-paper-author', '0>0 0>1 1>0 1>1'],
    ['paper-writes-author', '0>0 0>1 1>0 1>1 2>1'],
    ['paper-paper', '0>1 1>0 1>2 2>1'],
    ['paper-cites-paper-cites-paper', '0>2'],
    ['paper-rev_cites-paper', '1>0 2>1'],
    ['author-paper-is-in-sub-field-paper', '1>2 1>3'],
  ])('joins each pair that %s reaches once', (path, expected) => {
    expect(pairsOf(graph.metapathGraph(path)).toSorted().join(' ')).toBe(expected);
  });

  it('reaches what the product of the adjacency matrices does', () => {
    manualSeed(0);
    const counts = { a: 30, b: 12, c: 45 };
    const draw = (type) => call('aten::randint.low', 0, counts[type], [40], 'int32').toTypedArray('int32');
    const edgeTypes = ['ab', 'bc', 'ca'].map(([source, target]) => ({
      source,
      name: 'to',
      target,
      sources: draw(source),
      targets: draw(target),
    }));
    const matrix = ({ source, target, sources, targets }) => {
      const places = tensor(sources).mul(counts[target]).add(tensor(targets));
      const flat = call(
        'aten::index_add',
        zeros([counts[source] * counts[target]]),
        0,
        places,
        zeros([sources.length]).add(1),
      );
      return flat.reshape(counts[source], counts[target]);
    };
    const random = new HeteroGraph({
      nodeTypes: Object.entries(counts).map((type) => nodes(...type)),
      edgeTypes,
    });
    const [ab, bc, ca] = edgeTypes.map(matrix);
    const expected = ab.matmul(bc).matmul(ca).matmul(ab).gt(0);
    expect(expected.sum().item()).toBeGreaterThan(20);
    expect(matrix(random.metapathGraph('a-b-c-a-b')).toArray()).toEqual(expected.toArray());
  });

  it('has the shortest round trips as default metapaths', () => {
    expect(graph.defaultMetapaths('paper')).toEqual([
      'paper-author-paper',
      'paper-paper',
      'paper-sub-field-paper',
    ]);
  });

  it.each([
    [() => graph.parseMetapath('PAP'), /"PAP" does not start with a node type.*paper, author/],
    [() => graph.parseMetapath('paper'), /has no step/],
    [() => graph.parseMetapath('author-sub-field'), /from author to "sub-field".*author-writes-paper/],
    [() => graph.parseMetapath('paper-authors'), /from paper to "authors"/],
    [() => graph.parseMetapath(`paper${'-paper'.repeat(33)}`), /more than 32 steps/],
    [() => graph.metapathGraph('paper-author-paper', 8), /more than 8 pairs/],
    [() => graph.rename({ nodeTypes: { paper: 'author' } }), /Two node types are called "author"/],
    [() => graph.rename({ edgeTypes: { reads: 'x' } }), /no edge type "reads"/],
    [
      () => graph.withReverseTypes().edgeType('paper-paper'),
      /Several.*paper-cites-paper, paper-rev_cites-paper/,
    ],
    [
      () => new HeteroGraph({ ...graph, edgeTypes: [edges('paper', 'x', 'author', [[0, 3]])] }),
      /author 3.*3 nodes/,
    ],
    [() => graph.metapathNeighbors('paper', ['paper-paper', 'paper-paper']), /lists paper-paper twice/],
  ])('refuses what it cannot do, and says why (%#)', (attempt, message) => {
    expect(attempt).toThrow(message);
  });
});

describe('TypedGraph', () => {
  const summary = ({ nodeTypes, edgeTypes }) => ({
    nodes: nodeTypes.map(({ ids, targetCount }) => [ids.toArray(), targetCount]),
    offsets: edgeTypes.map(({ offsets }) => offsets.toArray()),
  });

  it('samples each edge type with its own fanout, and leaves the others empty but in shape', () => {
    const typed = new TypedGraph(graph);
    const { blocks } = sampleNeighbors(typed.graph, Int32Array.of(1), {
      fanouts: typed.fanouts([-1], { cites: 0 }),
    });
    expect(summary(typed.split(blocks[0]))).toEqual({
      nodes: [
        [[1], 1],
        [[0, 1], 0],
        [[], 0],
      ],
      offsets: [[0, 2], [0, 0], [0]],
    });
    expect(typed.fanouts([5, 6], { writes: [1, 2], 'paper-sub-field': -1 })).toEqual([
      [1, 5, -1],
      [2, 6, -1],
    ]);
  });

  it("refuses another graph's block", () => {
    const other = (nodeCount) =>
      Block.whole(new Graph({ nodeCount, ...edges('', '', '', [[0, 1]]) }, { edgeTypes: Int32Array.of(0) }));
    expect(() => new TypedGraph(graph).split(other(9))).toThrow(/has node 8/);
    expect(() => new TypedGraph(graph).split(other(8))).toThrow(/joins nodes of other types/);
  });
});
