/** Seeded damage to the graph formats and to text. FUZZ_RUNS asks for a longer search. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { heightOf } from '../features.ts';
import { DataError, readDataset } from '../index.ts';
import { fixture, folderOf, lines, npy, npz, range } from '../testing/files.ts';
import {
  FASTTEXT,
  GEXF,
  gexf,
  GRAPHML,
  JSON_GRAPHS,
  mtx,
  OGB,
  OGB_TYPES,
  PLANETOID,
  sentence,
} from '../testing/graph-samples.ts';

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 60) };
const TOKENS = [
  ...',: \t\n"\'<>/%-.0129e[]{}()\0é',
  '',
  '',
  'null',
  '[]',
  '{}',
  '99999999',
  'NaN',
  '__label__',
  '__proto__',
];

const SAMPLES = {
  'sparse Matrix Market': { 'm.mtx': mtx('coordinate real symmetric', '3 3 2\n2 1 0.5\n3 3 2\n') },
  'dense Matrix Market': { 'm.mtx': mtx('array real skew-symmetric', '3 3\n2\n0\n4\n') },
  KONECT: { 'out.x': '% bip weighted\n% 3 2 2\n1 1 5 9\n1 2 3 7\n2 1 4 8\n' },
  GEXF: { 'g.gexf': GEXF },
  'GEXF with spells': {
    'g.gexf': gexf('', '<edge source="a" target="b"><spell start="1"/><spell start="2"/></edge>'),
  },
  GraphML: { 'g.graphml': GRAPHML },
  ...Object.fromEntries(
    Object.entries(JSON_GRAPHS).map(([name, graph]) => [name, { 'g.json': JSON.stringify(graph) }]),
  ),
  'lists of neighbours': { 'g.json': '{"1":[2,3],"2":[1],"3":[]}' },
  'a dict of dicts': { 'g.json': '{"a":{"b":{"weight":2}},"b":{"a":{}}}' },
  'JSON by index': { 'e.json': '{"0":{"src":5,"dst":6},"1":{"src":6,"dst":7}}' },
  'JSON with columns apart': { 'e.json': '{"columns":["src","dst"],"data":[[5,6],[6,7]]}' },
  'JSON Lines': { 'e.jsonl': lines(undefined, 3, (i) => `{"src":${i},"dst":"a","t":${i}}`) },
  'lists of features': { 'edges.csv': 'src,dst\n0,1\n', 'features.json': '{"0":[1,4],"1":[2]}' },
  'an array of edges': { 'e.npy': npy(range(6).map((i) => [i, i + 1, 0.5])) },
  'arrays of events': { 'e.npz': npz({ src: [0, 1], dst: [1, 2], t: [4, 5] }, 0) },
  records: { 'e.npy': fixture('records.npy') },
  OGB,
  'OGB with types': OGB_TYPES,
  Planetoid: PLANETOID,
  'prose and analogies': { 'a.txt': lines(undefined, 3, sentence), 'q.txt': ': family\nboy girl he she\n' },
  fastText: { 'a.txt': FASTTEXT },
  'a column of text': { 'a.csv': lines('text,label', 6, (i) => `${sentence(i)},${i % 2}`) },
};

const edit = fc.record({
  at: fc.noBias(fc.nat(9999)),
  removed: fc.constantFrom(0, 1, 1, 1, 2, 7, 9999),
  added: fc.oneof(
    fc.constantFrom(...TOKENS),
    fc.constantFrom(...TOKENS),
    fc.uint8Array({ minLength: 1, maxLength: 1 }),
  ),
});

function applyEdit(bytes, { at, removed, added }) {
  const start = at % (bytes.length + 1);
  return Buffer.concat([bytes.subarray(0, start), Buffer.from(added), bytes.subarray(start + removed)]);
}

const hasSoundRows = ({ rowCount, ids, features, labels, splits }) =>
  (ids === 'row-numbers' || ids.length === rowCount) &&
  (!features || (heightOf(features) === rowCount && features.values.every(Number.isFinite))) &&
  (!labels ||
    (labels.values.length === rowCount && labels.values.every((label) => label < labels.classes.length))) &&
  splits.every(({ length }) => length === rowCount);

const areRows = (rows, count) => rows.every((row) => row >= 0 && row < count);

const hasSoundEdges = ({ sources = [], targets = [], weights, times }, sourceCount, targetCount) =>
  areRows(sources, sourceCount) &&
  areRows(targets, targetCount) &&
  [targets, weights, times].every(
    (values) => !values || (values.length === sources.length && values.every(Number.isFinite)),
  );

function isSound(dataset) {
  const { rowCount, nodeTypes = [], edgeTypes = [], text, offsets } = dataset;
  const countOf = (type) => nodeTypes.find(({ name }) => name === type).rowCount;
  return (
    [dataset, ...nodeTypes].every(hasSoundRows) &&
    hasSoundEdges(dataset, rowCount, rowCount) &&
    edgeTypes.every((type) => hasSoundEdges(type, countOf(type.source), countOf(type.target))) &&
    (!text ||
      (offsets[rowCount] === text.length && offsets.every((offset, i) => offset >= (offsets[i - 1] ?? 0))))
  );
}

it.each(Object.entries(SAMPLES))(
  'gives a sound dataset or a DataError for damaged %s',
  async (_name, files) => {
    const folder = folderOf(files);
    expect(isSound((await readDataset(folder)).dataset)).toBe(true);
    const names = fc.constantFrom(...Object.keys(files));
    const property = fc.asyncProperty(
      names,
      fc.array(edit, { minLength: 1, maxLength: 2 }),
      async (name, edits) => {
        writeFileSync(join(folder, name), edits.reduce(applyEdit, Buffer.from(files[name])));
        try {
          return isSound((await readDataset(folder)).dataset);
        } catch (error) {
          if (error instanceof DataError) return true;
          throw error;
        } finally {
          writeFileSync(join(folder, name), files[name]);
        }
      },
    );
    await fc.assert(property, RUNS);
  },
);
