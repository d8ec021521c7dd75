/** A small sample of each graph format and of each layout of text. */
import { gzipSync } from 'node:zlib';
import { type Files, fixture, lines, range } from './files.ts';

export const PLANETOID: Files = {
  ...Object.fromEntries(
    ['allx', 'tx', 'y', 'ally', 'ty', 'graph'].map((part) => [
      `ind.tiny.${part}`,
      fixture(`ind.tiny.${part}`),
    ]),
  ),
  'ind.tiny.test.index': '6\n4\n',
};

export const gzipped = (files: Files): Files =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${name}.gz`, gzipSync(content)]));

const ogbSplit = (folder: string): Files => ({
  [`${folder}/train.csv`]: '3\n0\n',
  [`${folder}/valid.csv`]: '1\n',
  [`${folder}/test.csv`]: '2\n',
});

export const OGB: Files = {
  'raw/edge.csv': '0,1\n3,0\n',
  'raw/edge_weight.csv': '2\n1\n',
  'raw/num-node-list.csv': '4\n',
  'raw/num-edge-list.csv': '2\n',
  'raw/node-feat.csv': '0.125,1\n2,3\n4,5\n6,-7e-1\n',
  'raw/node-label.csv': '0\n1\n0\n1\n',
  ...ogbSplit('split/time'),
};

export const OGB_TYPES: Files = {
  'raw/num-node-dict.csv': 'author,paper\n2,4\n',
  'raw/relations/author___writes___paper/edge.csv': '1,3\n0,0\n',
  'raw/node-label/paper/node-label.csv': '0\n1\n0\n1\n',
  ...ogbSplit('split/time/paper'),
};

export const mtx = (kind: string, body: string): string => `%%MatrixMarket matrix ${kind}\n% a, b\n${body}`;

export const gexf = (nodes: string, edges: string): string => `<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns:viz="http://gexf.net/1.3/viz"><graph>
<attributes class="node"><attribute id="0" title="age"><default>9</default></attribute></attributes>
<attributes class="edge"><attribute id="weight" title="Weight"/></attributes>
<nodes>${nodes}</nodes>
<edges>${edges}</edges></graph></gexf>`;

export const GEXF = gexf(
  '<node id="1" label="71"><attvalues><attvalue for="0" value="3"/></attvalues><viz:size value="4"/></node>' +
    '<node id="2" label="72"/>',
  '<edge id="0" source="1" target="2" weight="2.5"/><edge id="1" source="2" target="1"/>',
);

export const GRAPHML = `<graphml><key id="d0" for="node" attr.name="age"><default>9</default></key>
<key id="d1" for="edge" attr.name="weight"/><graph edgedefault="directed">
<node id="1"><data key="d0">3</data></node><node id="2"/>
<edge source="1" target="2"><data key="d1"><![CDATA[2.5]]></data></edge>
<edge source="2" target="1"/></graph></graphml>`;

const NODES = [
  { id: 1, age: 3 },
  { id: 2, age: 9 },
];
const EDGES = [
  { source: 1, target: 2, weight: 2.5, key: 0 },
  { source: 2, target: 1, key: 0 },
];
const CYTOSCAPE = {
  nodes: NODES.map(({ id, age }) => ({ data: { id: `${id}`, value: id, name: `${id}`, age } })),
  edges: EDGES.map((data) => ({ data })),
};

/** The same graph as GEXF and GRAPHML. */
export const JSON_GRAPHS = {
  node_link_data: { directed: true, graph: {}, nodes: NODES, edges: EDGES },
  adjacency_data: { nodes: NODES, adjacency: [[{ id: 2, weight: 2.5 }], [{ id: 1 }]] },
  cytoscape_data: { data: [], elements: CYTOSCAPE },
  "Cytoscape's one list": [...CYTOSCAPE.nodes, ...CYTOSCAPE.edges],
};

export const sentence = (i: number): string =>
  `It was the ${'very '.repeat(i % 4)}${['best', 'worst', 'oddest'][i % 3]} film of ${1990 + i} that we saw.`;

export const FASTTEXT = lines(undefined, 6, (i) => `__label__${'ab'[i % 2]} ${sentence(i)}`);

export const IMDB: Files = {
  ...Object.fromEntries(
    ['train/pos', 'train/neg', 'train/unsup', 'test/pos', 'test/neg'].flatMap((folder) =>
      range(3).map((i) => [`${folder}/${i}_7.txt`, sentence(i)]),
    ),
  ),
  'train/urls_pos.txt': 'http://example.com/title/tt1/usercomments\n',
  'train/labeledBow.feat': '9 0:9 1:1\n',
  'imdb.vocab': 'the\nand\n',
  'imdbEr.txt': '0.04\n0.2\n',
  README: 'A set of reviews.\n',
};
