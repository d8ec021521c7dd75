/** Seeded damage to each format whose parser is ours. FUZZ_RUNS asks for a longer search. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { heightOf } from './features.ts';
import { DataError, readDataset } from './index.ts';
import { readDelimited } from './tables/delimited.ts';
import { detectLayout } from './tables/layout.ts';
import { parseCells } from './tables/parse-cells.ts';
import { tarOf, zipOf } from './testing/archives.ts';
import {
  ELLIPTIC,
  fixture,
  folderOf,
  idx,
  lines,
  MENTIONS,
  npy,
  npz,
  PAPERS,
  range,
  SIGNAL,
} from './testing/files.ts';

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) };
const TOKENS = [
  ...',;\t |\n\r"#%-.0179e{}()\0é',
  '',
  '\n\n',
  ' # ',
  '-1',
  '1e+05',
  '99999999999',
  'NaN',
  'id',
  'label',
  'test',
];

const edits = fc.array(
  fc.record({
    at: fc.noBias(fc.nat(9999)),
    removed: fc.constantFrom(0, 1, 1, 2, 7, 9999),
    added: fc.oneof(fc.constantFrom(...TOKENS), fc.constantFrom(...TOKENS), fc.uint8Array({ maxLength: 2 })),
    overwrites: fc.boolean(),
  }),
  { minLength: 1, maxLength: 3 },
);

function edited(content, changes) {
  return changes.reduce((bytes, { at, removed, added, overwrites }) => {
    const [start, patch] = [at % (bytes.length + 1), Buffer.from(added)];
    return Buffer.concat([
      bytes.subarray(0, start),
      patch,
      bytes.subarray(start + (overwrites ? patch.length : removed)),
    ]);
  }, Buffer.from(content));
}

/** What is wrong with the outcome: nothing, for a DataError or a dataset that a recipe can index safely. */
async function faultsOf(folder) {
  try {
    const {
      rowCount,
      ids,
      firstItem = 0,
      features,
      labels,
      splits,
      sources = [],
      targets = [],
      times = [],
      eventFeatures,
      eventLabels,
      nodeTypes = [],
      edgeTypes = [],
      snapshots = [],
    } = (await readDataset(folder)).dataset;
    const within = (nodes, count) => nodes.every((node) => node >= 0 && node < count);
    const countOf = (type) => nodeTypes.find(({ name }) => name === type).rowCount;
    const checks = {
      types: edgeTypes.every(
        (type) => within(type.sources, countOf(type.source)) && within(type.targets, countOf(type.target)),
      ),
      snapshots: snapshots.every((each) => {
        const heights = [
          each.features && heightOf(each.features),
          each.labels?.values.length,
          each.values?.length,
        ];
        const present = each.nodes?.length ?? rowCount;
        return (
          within([...each.sources, ...each.targets], rowCount) &&
          heights.every((height = present) => height === present)
        );
      }),
      ids:
        ids === 'row-numbers' ||
        (ids.length === rowCount &&
          new Set(ids.slice(0, firstItem)).size + new Set(ids.slice(firstItem)).size === rowCount),
      edges:
        sources.length === targets.length &&
        [...sources, ...targets].every((node) => node >= 0 && node < rowCount),
      features: !features || (heightOf(features) === rowCount && features.values.every(Number.isFinite)),
      labels: !labels || (labels.values.length === rowCount && splits.length > 0),
      times: times.every((time, i) => Number.isFinite(time) && (i === 0 || time >= times[i - 1])),
      eventFeatures:
        !eventFeatures ||
        (heightOf(eventFeatures) === times.length && eventFeatures.values.every(Number.isFinite)),
      eventLabels:
        !eventLabels ||
        eventLabels.events.every((event, i) =>
          [sources[event], targets[event]].includes(eventLabels.nodes[i]),
        ),
      splits: splits.every(
        (split) => split.length === rowCount && [1, 2, 3].every((code) => split.includes(code)),
      ),
    };
    return Object.keys(checks).filter((name) => !checks[name]);
  } catch (error) {
    if (error instanceof DataError) return [];
    throw error;
  }
}

const LABELS = [0, 1, 0, 1, 0, 1];
const MATRIX = LABELS.map((label, i) => [label, i + 0.5]);
const NODES = lines('id,label,split', 6, (i) => `${i * 2},${i % 2},${['train', 'train', 'test'][i % 3]}`);
const GRAPH = { 'nodes.csv': NODES, 'edges.csv': 'src,dst\n0,2\n10,4\n' };
const FOLDERS = {
  'numbered edges': { 'e.txt': `# src dst w\n${lines(undefined, 5, (i) => `${i} ${i * 3} 0.5`)}` },
  'named edges': { 'e.csv': 'source,target\n"a, b",c\nc,é\n' },
  'a table': { 't.csv': lines('id;f;label', 8, (i) => `r${i};${i},5;${i % 2}`) },
  'a graph of tables': { ...GRAPH, 'x.txt': lines(undefined, 6, (i) => `${10 - i * 2} 0.5`) },
  '.npy': { ...GRAPH, 'x.npy': npy(MATRIX) },
  '.npz': { 'ring.npz': fixture('ring.npz') },
  'events with files': {
    'edges.csv': 'u,i,ts,idx\n1,2,3.5,1\n2,3,1,2\n',
    'edge_features.pt': fixture('float32.pt'),
    'labels.csv': 'node,time,label\n1,0,a\n2,2,b\n',
  },
  'dated events': {
    'e.csv': 'user,item,date,label,features\na,b,13/01/2024 10:00,0,1,2\nb,b,2024-01-02,1,3,4\n',
  },
  JSON: {
    'e.json':
      '[{"src":"a","dst":"b","t":1700000000000000001,"x":[1,2]},{"src":"b","dst":"c","t":2,"x":[3,4]}]',
  },
  'types of node and edge': PAPERS,
  'a signal': { 's.json': JSON.stringify(SIGNAL) },
  snapshots: { 's.json': JSON.stringify(MENTIONS) },
  'stepped nodes': ELLIPTIC,
  zip: { 'g.zip': zipOf(GRAPH) },
  'a zip within a zip': { 'g.zip': zipOf({ 'inner.zip': zipOf(GRAPH, 0) }, 0) },
  tar: { 'g.tar': await tarOf(GRAPH) },
  'tar.gz': { 'g.tar.gz': gzipSync(await tarOf(GRAPH)) },
  'tar.bz2': { 'g.tar.bz2': fixture('edges.tar.bz2') },
  IDX: { images: idx([6, 1, 2], range(12)), labels: idx([6], LABELS) },
};

describe('damaged input gives a sound dataset or a DataError', () => {
  it.each(Object.entries(FOLDERS))('%s', async (_, files) => {
    const folder = folderOf(files);
    const property = fc.asyncProperty(
      fc.constantFrom(...Object.keys(files)),
      edits,
      async (name, changes) => {
        writeFileSync(join(folder, name), edited(files[name], changes));
        const faults = await faultsOf(folder);
        writeFileSync(join(folder, name), files[name]);
        expect(faults).toEqual([]);
      },
    );
    await fc.assert(property, RUNS);
  });

  // Checksums stop damage to an archive before its arrays are looked at.
  it('arrays of the wrong shape or values in a whole archive', async () => {
    const arrays = {
      adj_data: [1, 1],
      adj_indices: [1, 5],
      adj_indptr: [0, 1, 2, 2, 2, 2, 2],
      adj_shape: [6, 6],
      edges: [[0, 1]],
      x: MATRIX,
      y: LABELS,
      ids: range(6),
      class_names: [7, 8],
      train_mask: [1, 1, 1, 1, 0, 0],
      test_idx: [5],
    };
    const array = fc.array(fc.constantFrom(0, 1, 2, 6), { maxLength: 3 }).chain((shape) => {
      const size = shape.reduce((a, b) => a * b, 1);
      const values = fc.array(fc.constantFrom(0, 0, 1, 1, 5, 6, -1, 0.5, NaN), {
        minLength: size,
        maxLength: size,
      });
      return values.map((cells) => npy(cells, shape));
    });
    const keys = fc.constantFrom(...Object.keys(arrays));
    const folder = folderOf();
    const property = fc.asyncProperty(
      keys,
      array,
      fc.subarray(['adj', 'edges', 'x', 'y']),
      async (key, replacement, dropped) => {
        const kept = Object.entries(arrays).filter(
          ([name]) => !dropped.some((start) => name.startsWith(start)),
        );
        writeFileSync(join(folder, 'g.npz'), npz({ ...Object.fromEntries(kept), [key]: replacement }, 0));
        expect(await faultsOf(folder)).toEqual([]);
      },
    );
    await fc.assert(property, RUNS);
  });
});

it('the fast path for text tables gives the cells and numbers that the general parser gives', async () => {
  const cell = fc.constantFrom(
    ...'0|7|-3|4000000000|0.5|2.0|1e+05|007| 8|9 |-0.0|0.0000001'.split('|'),
    ...'0.30000000000000004|9007199254740993|x||"a"|"a,b"|"a""b"|é\u00a0'.split('|'),
  );
  const rows = fc.array(fc.array(cell, { minLength: 2, maxLength: 2 }), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(rows, fc.constantFrom(',', '\t', ';'), async (cells, delimiter) => {
    const text = Buffer.from(
      [['src', 'dst'], ['1', '2'], ...cells].map((row) => row.join(delimiter)).join('\n'),
    );
    const options = { header: 'yes', delimiter: { ',': 'comma', '\t': 'tab', ';': 'semicolon' }[delimiter] };
    const layout = detectLayout(text, 'e', options);
    const general = parseCells({ text: text.subarray(layout.bodyStart), line: 2 }, layout, 'e').columns;
    const { columns } = await readDelimited({ name: 'e', chunks: () => [text] }, options);
    expect(columns.map((column) => column.texts())).toEqual(general);
    for (const { numbers = [], position } of columns)
      numbers.forEach((value, row) => expect(value + 0).toBe(Number(general[position][row]) + 0));
  });
  await fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 3 });
});
