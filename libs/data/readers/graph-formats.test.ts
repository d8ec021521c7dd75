import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { encodeNpy, textsOf } from '../formats/npy.ts';
import { Npz } from '../formats/npz.ts';
import { fixture, npy, npz, read, readEvents, refusal } from '../testing/files.ts';
import {
  GEXF,
  gexf,
  GRAPHML,
  gzipped,
  JSON_GRAPHS,
  mtx,
  OGB,
  OGB_TYPES,
  PLANETOID,
} from '../testing/graph-samples.ts';

const weighted = ({ edges, dataset }) =>
  edges.map((edge, i) => `${edge}=${dataset.weights?.[i] ?? 1}`).join(' ');
const json = (value) => ({ 'g.json': JSON.stringify(value) });
const array = (values, shape) => Buffer.concat(encodeNpy(values, shape));

describe('Matrix Market', () => {
  it.each([
    ['coordinate real general', '3 3 2\n1 2 1.5\n3 1 2E1\n', '1>2=1.5 3>1=20'],
    ['coordinate unsigned-integer general', '3 3 1\n1 2 4\n', '1>2=4'],
    ['coordinate pattern symmetric', '3 3 2\n2 1\n3 3\n', '2>1=1 3>3=1 1>2=1'],
    ['coordinate real hermitian', '2 2 1\n2 1 3\n', '2>1=3 1>2=3'],
    ['array integer general', '2 2\n0\n2\n3\n0\n', '2>1=2 1>2=3'],
    ['array real symmetric', '2 2\n0\n2\n3\n', '2>1=2 2>2=3 1>2=2'],
    ['array real skew-symmetric', '3 3\n2\n0\n4\n', '2>1=2 3>2=4 1>2=-2 2>3=-4'],
  ])('reads %s', async (kind, body, edges) => {
    expect(weighted(await read({ 'm.mtx': mtx(kind, body) }))).toBe(edges);
  });

  const [matrix, features] = [
    mtx('coordinate pattern general', '2 2 1\n1 2\n'),
    mtx('array real general', '2 2\n1\n2\n3\n4\n'),
  ];

  it.each([{ 'adj.mtx': matrix }, { 'edges.csv': 'src,dst\n0,1\n' }])(
    'reads features beside edges %#',
    async (edges) => {
      expect((await read({ ...edges, 'features.mtx': features })).features).toEqual([
        [1, 3],
        [2, 4],
      ]);
    },
  );

  it("leaves out SuiteSparse's extras, and a comment above the banner", async () => {
    const files = { 'k.mtx': `% mine\n${matrix}`, 'k_coord.mtx': features, 'k_nodename.txt': 'a\nb\n' };
    expect((await read(files)).edges).toEqual(['1>2']);
  });

  it.each([
    ['coordinate complex general', '2 2 1\n1 2 1 1\n', /line 1: .*complex.* real numbers/],
    ['coordinate real general', '2 2 1\n1 2 1 1\n', /line 4: it has 4 cells/],
    ['coordinate real general', '2 2 1\n1 2\n', /line 4: it has 2 cells/],
    [
      'coordinate real general',
      '2 2 2\n1 2 1\n1 3 1\n',
      /m.mtx, line 5: "3" is not a whole number from 1 to 2/,
    ],
    ['coordinate real general', '2 2 2\n1 2 1\n', /line 3: it announces 2 entries, but has 1/],
    ['array real general', '900000 900000\n1\n', /the limit is/],
  ])('refuses %s with %j', async (kind, body, message) => {
    expect(await refusal({ 'm.mtx': mtx(kind, body) })).toMatch(message);
  });
});

describe('a graph in one document', () => {
  it.each([
    ['GEXF', { 'g.gexf': GEXF }],
    ['GraphML', { 'g.graphml': GRAPHML }],
    ...Object.entries(JSON_GRAPHS).map(([name, graph]) => [name, json(graph)]),
  ])('reads %s, and takes no id or caption for a feature', async (_name, files) => {
    const view = await read(files);
    expect(weighted(view)).toBe('1>2=2.5 2>1=1');
    expect(view.features).toEqual([[3], [9]]);
  });

  it.each([
    [{ a: ['b', 'c'], b: ['a'] }, 'a>b=1 a>c=1 b>a=1'],
    [{ time: ['text', 'tide'], text: [] }, 'time>text=1 time>tide=1'],
    [{ a: { b: { weight: 2 } }, b: { a: {} } }, 'a>b=2 b>a=1'],
    [{ a: { b: { 0: {}, 1: { weight: 3 } } }, b: {} }, 'a>b=1 a>b=3'],
    [
      { nodes: [{ id: [0, 0] }, { id: [0, 1] }], links: [{ source: [0, 1], target: [0, 0] }] },
      '(0, 1)>(0, 0)=1',
    ],
  ])('reads %j', async (graph, edges) => {
    expect(weighted(await read(json(graph)))).toBe(edges);
  });

  it("takes no features from Cytoscape's copy of an id that is a tuple", async () => {
    const cells = [0, 1].map((i) => ({ data: { id: `(0, ${i})`, value: [0, i] } }));
    const view = await read(
      json({ elements: { nodes: cells, edges: [{ data: { source: [0, 0], target: [0, 1] } }] } }),
    );
    expect([view.edges, view.features]).toEqual([['(0, 0)>(0, 1)'], undefined]);
  });

  const nodes = '<node id="a"/><node id="b"/>';

  it('makes an event of each spell', async () => {
    const edges =
      '<edge source="a" target="b"><spells><spell start="1" end="2"/><spell start="5"/></spells></edge>' +
      '<edge source="b" target="a" timestamps="&lt;[3.0, 4.0]&gt;"/><edge source="b" target="b" start="2"/>';
    const { events } = await readEvents({ 'g.gexf': gexf(nodes, edges) });
    expect(events).toEqual(['a>b@1', 'b>b@2', 'b>a@3', 'b>a@4', 'a>b@5']);
  });

  it('says that it keeps the last of several values', async () => {
    const values = '<attvalue for="weight" value="2" start="1"/><attvalue for="weight" value="7" start="2"/>';
    const view = await read({
      'g.gexf': gexf(nodes, `<edge source="a" target="b">${values}</edge><edge source="b" target="a"/>`),
    });
    expect(weighted(view)).toBe('a>b=7 b>a=1');
    expect(view.notes).toMatch(/"weight" has several values over time/);
  });

  it.each([
    [
      'g.graphml',
      GRAPHML.replace('target="1"', 'target="7"'),
      /g.graphml, line 5: "7" in "target" is not a node/,
    ],
    ['g.graphml', GRAPHML.slice(0, -20), /line 5 is not valid XML/],
    ['g.graphml', GRAPHML.replace('</graph>', '</graph><graph/>'), /line 5: a second graph/],
    ['g.graphml', GRAPHML.replace('</graph>', '<hyperedge/></graph>'), /line 5: a hyperedge/],
    ['g.graphml', `<graphml>${'<a>'.repeat(100_000)}`, /65 levels of nesting/],
    ['g.json', '['.repeat(100_000), /65 levels of nesting/],
    [
      'g.json',
      '[\n{"src":1,"dst":2},\n{"src":2,"dst":None}\n,{"src":1,"dst":2}]',
      /g.json, line 3 is not valid JSON near .*None/,
    ],
    [
      'g.json',
      '// mine\n[{"src":1,"dst":2},\n{"src":2,"dst":3}]',
      /g.json, line 1 is not valid JSON near "\/\/ mine/,
    ],
    ['g.jsonl', '{"src":1,"dst":2}\n{"src":2,dst:3}\n', /g.jsonl, line 2 is not valid JSON near .*dst:3/],
  ])('refuses a bad %s %#', async (name, text, message) => {
    expect(await refusal({ [name]: text })).toMatch(message);
  });
});

describe("pandas' to_json", () => {
  it.each(
    Object.entries({
      records: '[{"src":5,"dst":6},{"src":6,"dst":ID}]',
      lines: '{"src":5,"dst":6}\n{"src":6,"dst":ID}\n',
      columns: '{"src":{"0":5,"1":6},"dst":{"0":6,"1":ID}}',
      index: '{"0":{"src":5,"dst":6},"1":{"src":6,"dst":ID}}',
      split: '{"columns":["src","dst"],"index":[0,1],"data":[[5,6],[6,ID]]}',
      values: '[[5,6],[6,ID]]',
      table: '{"schema":{"fields":[]},"data":[{"index":0,"src":5,"dst":6},{"index":1,"src":6,"dst":ID}]}',
    }),
  )('reads %s with an id beyond 2^53', async (_orient, text) => {
    const { edges } = await read({ 'e.json': text.replace('ID', '9007199254740993') });
    expect(edges).toEqual(['5>6', '6>9007199254740993']);
  });
});

describe('edges in arrays', () => {
  const [src, dst] = [
    [0, 1, 3],
    [1, 3, 0],
  ];
  const y = [0, 1, 0, 1, 0, 1];

  it.each([
    ['(n, 2)', { 'e.npy': npy(src.map((source, i) => [source, dst[i]])) }, 3],
    ['(2, n)', { 'e.npy': npy([src, dst]) }, 3],
    [
      'a square of flags',
      {
        'e.npy': npy([
          [0, 1, 0, 0],
          [0, 0, 0, 1],
          [0, 0, 0, 0],
          [1, 0, 0, 0],
        ]),
      },
      4,
    ],
    ['row and col', { 'e.npz': npz({ row: src, col: dst }) }, 3],
    ['src and dst beside labels', { 'e.npz': npz({ src, dst, y }) }, 6],
    ['a count of nodes', { 'e.npz': npz({ edge_index: [src, dst], num_nodes: npy([9], []) }) }, 9],
    [
      'a folder',
      { 'edge_index.npy': npy([src, dst]), 'y.npy': npy(y), 'x.npy': npy(y.map((i) => [i, 2])) },
      6,
    ],
  ])('reads %s', async (_name, files, nodeCount) => {
    const { edges, ids } = await read(files);
    expect(edges).toEqual(['0>1', '1>3', '3>0']);
    expect(ids).toHaveLength(nodeCount);
  });

  it('keeps long ids exact, and refuses them as floats', async () => {
    const ids = [2n ** 60n + 1n, 2n ** 60n + 2n];
    expect((await read({ 'e.npy': array(BigInt64Array.from(ids), [1, 2]) })).edges).toEqual([ids.join('>')]);
    expect(await refusal({ 'e.npy': array(Float64Array.from(ids, Number), [1, 2]) })).toMatch(
      /above 2\^53 as floats/,
    );
  });

  it('reads events with labels and features', async () => {
    const view = await readEvents({
      'e.npz': npz({
        src,
        dst,
        t: [9, 7, 8],
        y: [0, 1, 1],
        msg: [
          [1, 2],
          [3, 4],
          [5, 6],
        ],
      }),
    });
    expect(view.events).toEqual(['1>3@7', '3>0@8', '0>1@9']);
    expect(view.eventFeatures).toEqual([
      [3, 4],
      [5, 6],
      [1, 2],
    ]);
    expect(view.labels).toEqual(['1@0=1', '3@1=1', '0@2=0']);
  });

  it.each([{ 'e.npy': fixture('records.npy') }, { 'e.npz': npz({ events: fixture('records.npy') }) }])(
    'reads records %#',
    async (files) => {
      const { dataset, edges, eventFeatures } = await readEvents(files);
      expect(edges).toEqual(['b>c', 'Zoë>b']);
      expect([...dataset.times]).toEqual([-86_400, Date.UTC(2024, 0, 31, 12) / 1000 + 0.5]);
      expect(eventFeatures).toEqual([
        [3, 4],
        [1, 2],
      ]);
    },
  );

  it.each([
    ['Y', '2024-01-01T00:00:00Z'],
    ['M', '2024-02-01T00:00:00Z'],
    ['D', '2024-02-29T00:00:00Z'],
    ['s', '2024-02-29T01:02:03Z'],
    ['ns', '2024-02-29T01:02:03.000000004Z'],
  ])('reads datetime64[%s]', (unit, date) => {
    expect(textsOf(new Npz(fixture('dates.npz'), 'dates.npz').get(unit))).toEqual([date, 'NaT']);
  });
});

describe('KONECT', () => {
  const extras = { 'README.x': 'A network.\n', 'meta.x': 'name: x\n' };

  it('reads weights, and notes a count that is not met', async () => {
    const view = await read({ 'out.x': '% asym posweighted\n% 3 2 2\n1\t2\t4\n2\t1\t5\n', ...extras });
    expect(weighted(view)).toBe('1>2=4 2>1=5');
    expect(view.notes).toMatch(/announces 3 edges, but lists 2/);
  });

  it.each([
    ['sym', 'graph'],
    ['bip', 'hetero'],
  ])('reads %s as %s', async (banner, kind) => {
    expect((await read({ 'out.x': `% ${banner} unweighted\n1 1 \n1 2 \n` })).dataset.kind).toBe(kind);
  });

  it('reads times', async () => {
    expect((await readEvents({ 'out.x': '% asym positive\n1 2  1 9\n2 3  1 4\n' })).events).toEqual([
      '2>3@4',
      '1>2@9',
    ]);
  });
});

describe('the Open Graph Benchmark', () => {
  it('reads the zip as it is published', async () => {
    const files = {
      ...gzipped({ ...OGB, 'mapping/ids.csv': 'a,b\n1,2\n' }),
      'RELEASE_v1.txt': 'This is v1.',
      'processed/': '',
    };
    const zip = zipSync(
      Object.fromEntries(Object.entries(files).map(([name, data]) => [`arxiv/${name}`, Buffer.from(data)])),
    );
    const view = await read({ 'arxiv.zip': zip });
    expect(weighted(view)).toBe('0>1=2 3>0=1');
    expect(view).toMatchObject({ labels: ['0', '1', '0', '1'], splits: ['rvtr'] });
    expect(view.features[0]).toEqual([0.125, 1]);
  });

  it('reads types', async () => {
    const { dataset, splits } = await read(gzipped(OGB_TYPES));
    expect(dataset.edgeTypes).toMatchObject([
      {
        source: 'author',
        name: 'writes',
        target: 'paper',
        sources: Int32Array.of(1, 0),
        targets: Int32Array.of(3, 0),
      },
    ]);
    expect(splits).toEqual(['rvtr']);
  });

  it.each([
    [{ 'raw/edge.csv': '0,1\n4,0\n' }, /raw\/edge.csv, line 2: "4" is not a whole number from 0 to 3/],
    [{ 'raw/edge.csv': '0,1\n' }, /has 1 edge, but raw\/num-edge-list.csv says 2/],
    [{ 'raw/num-node-list.csv': '2\n2\n' }, /lists 2 graphs/],
  ])('refuses %j', async (change, message) => {
    expect(await refusal({ ...OGB, ...change })).toMatch(message);
  });
});

describe('Planetoid', () => {
  it('puts the test rows at their nodes, and drops repeats and loops', async () => {
    expect(await read(PLANETOID)).toMatchObject({
      edges: ['0>1', '1>0', '5>6', '6>5'],
      features: [
        [0, 1],
        [2, 3],
        [4, 5],
        [6, 7],
        [10, 11],
        [0, 0],
        [8, 9],
      ],
      labels: ['0', '1', '0', '1', '0', undefined, '1'],
      splits: ['rrvvt-t'],
    });
  });

  it('refuses another pickle', async () => {
    expect(await refusal({ ...PLANETOID, 'ind.tiny.ty': PLANETOID['ind.tiny.graph'] })).toMatch(
      /ind.tiny.ty holds no array/,
    );
  });
});
