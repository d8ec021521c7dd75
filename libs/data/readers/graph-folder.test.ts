import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { fixture, lines, npy, npz, range, read, refusal } from '../testing/files.ts';

const IDS = [30, 10, 60, 20, 50, 40];
const PARTS = ['train', 'train', 'val', 'test', 'none', 'test'];
const GRAPH = {
  'nodes.csv': lines('id,label,split', 6, (i) => `${IDS[i]},${'ab'[i % 2]},${PARTS[i]}`),
  'edges.csv': 'src,dst\n10,20\n60,30\n',
};
const FEATURES = IDS.map((id) => [id + 0.5, 1]);
/** In the opposite order of the nodes. */
const keyed = (header, line) => lines(header, 6, (i) => line(IDS[5 - i], i));

describe('a folder of tables', () => {
  it.each(
    Object.entries({
      '.npy': { 'features.npy': npy(FEATURES) },
      'gzipped .npy of another name': { 'bert.npy.gz': gzipSync(npy(FEATURES)) },
      '.npz': { 'features.npz': npz({ arr_0: FEATURES }) },
      'a table in order': { 'features.csv': FEATURES.join('\n') },
      "a table under pandas' numbers": { 'features.csv': lines(',0,1', 6, (i) => `${i},${FEATURES[i]}`) },
      'a table with ids': { 'features.csv': keyed('f,g,id', (id) => `${id}.5,1,${id}`) },
      'a table with paper_id': { 'features.csv': keyed('paper_id,f,g', (id) => `${id},${id}.5,1`) },
      "a table with ids as pandas' index": { 'features.csv': keyed(',f,g', (id) => `${id},${id}.5,1`) },
      'a table with ids after an index': {
        'features.csv': keyed(',paper,f,g', (id, i) => `${i},${id},${id}.5,1`),
      },
      'a table with ids and no header': { 'features.txt': keyed(undefined, (id) => `${id} ${id}.5 1`) },
      'a table with labels and remarks': {
        'features.csv': keyed('id,f,g,label,remark', (id) => `${id},${id}.5,1,0,ok`),
      },
    }),
  )('lines up features from %s', async (_, features) => {
    expect(await read({ ...GRAPH, ...features })).toMatchObject({
      ids: IDS.map(String),
      edges: ['10>20', '60>30'],
      features: FEATURES,
      labels: [...'ababab'],
      splits: ['rrvt-t'],
      summary: { nodes: 6, edges: 2, features: 2, classes: 2, split: { origin: 'given' } },
    });
  });

  it.each(['csr.npz', 'csc.npz', 'coo.npz', 'matrix.npy'])('reads features from %s', async (name) => {
    const { features } = await read({ 'edges.txt': '0 1\n', [name]: fixture(name) });
    expect(features).toEqual([
      [0, 1, 2],
      [3, 0, 100],
    ]);
  });

  it('asks which order features follow when the nodes are shuffled numbers', async () => {
    const files = { 'nodes.csv': 'id\n2\n0\n1\n', 'edges.csv': '0,2\n', 'x.npy': npy([[5], [6], [7]]) };
    expect(await refusal(files)).toMatch(/--feature-rows table.*--feature-rows id/);
    expect((await read(files, { featureRows: 'table' })).features).toEqual([[5], [6], [7]]);
    expect((await read(files, { featureRows: 'id' })).features).toEqual([[7], [5], [6]]);

    const sparse = range(3).map((row) => range(20).map((column) => Number(column === row)));
    const { dataset, features } = await read({ ...files, 'x.npy': npy(sparse) }, { featureRows: 'id' });
    expect(dataset.features.layout).toBe('sparse');
    expect(features).toEqual([sparse[2], sparse[0], sparse[1]]);
  });

  it.each([
    ['features.csv', 'id,f\n7,0.5\n3,1.5\n'],
    ['features.csv', 'paper_id,f\n7,0.5\n3,1.5\n'],
    ['features.txt', '7 0.5\n3 1.5\n'],
  ])('takes the nodes from %s with ids (%#)', async (name, text) => {
    expect(await read({ 'edges.txt': '3 7\n', [name]: text })).toMatchObject({
      ids: ['7', '3'],
      edges: ['3>7'],
      features: [[0.5], [1.5]],
    });
  });

  it.each(['0,1,2\n0.5,1,1\n1.5,1,1\n', '0,1,2,3,4\n1,0,0,0,1\n0,1,0,0,1\n0,1,0,0,1\n'])(
    "does not take pandas' header in %j for a node",
    async (text) => {
      const { ids } = await read({ 'edges.txt': '0 1\n', 'features.csv': text });
      expect(ids).toHaveLength(text.trim().split('\n').length - 1);
    },
  );

  it('leaves out a column of the feature table when told to', async () => {
    const files = { ...GRAPH, 'features.csv': keyed('id,f,g', (id, i) => `${id},${id}.5,${i || ''}`) };
    expect(await refusal(files)).toMatch(/features.csv, line 2.*--ignore-columns/);
    expect((await read(files, { ignoreColumns: 'g' })).features[0]).toEqual([30.5]);
  });

  it.each([
    ['labels.txt', lines(undefined, 6, (i) => `${i} ${'ab'[i % 2]}x`)],
    ['node_labels.txt', lines(undefined, 6, (i) => `${'ab'[i % 2]}x`)],
    ['cora.content', lines(undefined, 6, (i) => `${i}\t0\t1\t${'ab'[i % 2]}x`)],
  ])('finds labels in %s without a header', async (name, text) => {
    const { labels } = await read({ 'edges.txt': '0 1\n', [name]: text });
    expect(labels).toEqual(['ax', 'bx', 'ax', 'bx', 'ax', 'bx']);
  });

  it.each([
    ['10 x\n20 y\n30 y\n', '20 30\n', ['10', '20', '30']],
    ['0 v\n1 a\n2 a\n', '1 2\n', ['0', '1', '2']],
  ])('keeps the first vertex of %j, whose label is also a name of columns', async (vertices, edges, ids) => {
    expect(await read({ 'g.v': vertices, 'g.e': edges }, { labelColumn: 'none' })).toMatchObject({ ids });
  });

  it('keeps a first edge with such a label, and asks where a first line may be either', async () => {
    expect((await read({ 'g.e': '1 2 x\n2 3 a\n3 1 a\n' })).edges).toEqual(['1>2', '2>3', '3>1']);
    for (const vertices of ['10 source\n20 relay\n30 relay\n', '0 y\n0.5 a\n1.5 a\n'])
      expect(await refusal({ 'g.v': vertices, 'g.e': '20 30\n' })).toMatch(/g.v, line 1.*--header/);
  });

  it("does not take Gephi's captions for classes", async () => {
    const { labels, notes } = await read({
      ...GRAPH,
      'nodes.csv': lines('Id,Label', 6, (i) => `${IDS[i]},n${i}`),
    });
    expect(labels).toBeUndefined();
    expect(notes).toContain('Not used in nodes.csv: "Label"');
  });

  it('matches names across Unicode spellings, and keeps that of the node table', async () => {
    const { edges } = await read({
      'nodes.csv': 'id\nZoe\u0308\nAl\n',
      'edges.csv': 'src,dst\nZo\u00eb,Al\n',
    });
    expect(edges).toEqual(['Zoe\u0308>Al']);
  });

  it('names what it ignores', async () => {
    const extras = {
      'README.txt': 'Hello',
      'edge_features.npy': npy([1, 2]),
      'raw/a.csv': '',
      '.DS_Store': '',
    };
    const { notes, features } = await read({ ...GRAPH, ...extras });
    expect(features).toBeUndefined();
    expect(notes).toContain('Ignored in the folder: README.txt, edge_features.npy, raw/.');
  });

  it('refuses several kinds of edge until one is chosen', async () => {
    const files = {
      'paper.csv': GRAPH['nodes.csv'],
      'pa.csv': 'src,dst\n10,0\n',
      'pp.csv': 'src,dst\n10,20\n',
    };
    expect(await refusal(files)).toMatch(/pa.csv, pp.csv. Choose one with --edges-file.*several kinds/);
    const { edges, notes } = await read(files, { edgesFile: 'pp.csv' });
    expect(edges).toEqual(['10>20']);
    expect(notes).toContain('Ignored in the folder: pa.csv');
    expect(await refusal(files, { edgesFile: 'p.csv' })).toMatch(/--edges-file is "p.csv".*Choose from/);
  });

  it.each([
    [
      { 'edges.csv': 'src,dst\n10,20\n10,99\n' },
      /edges.csv, line 3: "99" in "dst" is not a node of nodes.csv/,
    ],
    [{ 'nodes.csv': 'label\n\nx\nx\n', 'edges.csv': '1,2\n' }, /ids are 0 to 1.*If ids start at 1/],
    [{ 'nodes.csv': '' }, /nodes.csv has no rows/],
    [{ 'x.npy': npy(FEATURES.slice(1)) }, /x.npy has 5 rows of features, but nodes.csv has 6 nodes/],
    [{ 'x.npy': npy(FEATURES).subarray(0, -4) }, /x.npy has 44 bytes.*needs 48.*cut short/],
    [{ 'x.npy': npy(FEATURES.with(2, [1, NaN])) }, /x.npy, row 2, column 1.*NaN is not a finite/],
    [{ 'x.npy': '' }, /x.npy does not start like a NumPy array/],
    [{ 'x.npz': fixture('dia.npz') }, /format "dia". Save matrix.tocsr/],
    [{ 'x.csv': keyed('id,f', (id) => `${id + 10},1`) }, /x.csv, line 5: "70" is not a node of nodes.csv/],
  ])('refuses a faulty folder (%#)', async (changes, message) => {
    expect(await refusal({ ...GRAPH, ...changes })).toMatch(message);
  });
});
