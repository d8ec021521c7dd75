/** Published datasets, with counts that were made apart from these readers. A missing one is skipped. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { readDataset } from './index.ts';

const pathOf = (name) => fileURLToPath(new URL(`../../../shared/data/${name}`, import.meta.url));
const given = (train, val, test) => ({ train, val, test, origin: 'given' });
const paperEdges = (authors, subjects) => [
  { source: 'paper', name: 'paper_author', target: 'author', edges: authors },
  { source: 'paper', name: 'paper_subject', target: 'subject', edges: subjects },
];

const SUMMARIES = {
  cora: {
    nodes: 2708,
    edges: 10_556,
    symmetric: true,
    features: 1433,
    classes: 7,
    split: given(140, 500, 1000),
  },
  pubmed: { nodes: 19_717, edges: 88_648, symmetric: true, classes: 3, split: given(60, 500, 1000) },
  tolokers: {
    nodes: 11_758,
    edges: 519_000,
    features: 10,
    classes: 2,
    split: { origin: 'given', count: 10 },
  },
  'amazon-computers': { nodes: 13_752, edges: 287_209, symmetric: false, features: 767, classes: 10 },
  'coauthor-physics': { nodes: 34_493, edges: 2 * 247_962, symmetric: true, features: 8415, classes: 5 },
  'facebook-pages': { nodes: 22_470, edges: 171_002, selfLoops: 179, features: 4714, classes: 4 },
  'p2p-31': { nodes: 62_586, edges: 147_892, weighted: true },
  acm: {
    nodeTypes: [
      { name: 'paper', nodes: 4019, features: 1902, classes: 3 },
      { name: 'author', nodes: 7167, features: 1902 },
      { name: 'subject', nodes: 60 },
    ],
    edgeTypes: paperEdges(13_407, 4019),
    split: { ...given(60, 1000, 1000), count: 3 },
  },
  'acm-hgsl': {
    nodeTypes: [
      { name: 'paper', nodes: 3025, classes: 3 },
      { name: 'author', nodes: 5912 },
      { name: 'subject', nodes: 57 },
    ],
    edgeTypes: paperEdges(9936, 3025),
    split: given(600, 300, 2125),
  },
  text: {
    rows: 42_068 + 3370 + 3761,
    partWords: { train: 887_521, val: 70_390, test: 78_669 },
    analogies: { questions: 19_544, sections: 14 },
  },
  'text/tinyshakespeare.txt.gz': { characters: 1_115_394 },
  chickenpox: { nodes: 20, edges: 102, snapshots: 521, staticGraph: true, values: true },
  'twitter-tennis': { nodes: 1000, edges: 40_839, snapshots: 120, features: 2, weighted: true, values: true },
  slashdot: { nodes: 82_168, edges: 948_464, selfLoops: 78_303 },
  'cnr-2000': { nodes: 325_557, edges: 3_216_152 },
  'bitcoin-alpha': { nodes: 3783, edges: 24_186, eventFeatures: 1 },
  'uci/CollegeMsg.txt.gz': { nodes: 1899, edges: 59_835, firstTime: 1_082_040_961 },
  uci: { nodes: 1899, edges: 59_835, firstTime: 0 },
  wikipedia: { nodes: 9227, items: 1000, edges: 157_474, classes: 2, labelled: 157_474 },
  flights: {
    nodes: 224,
    edges: 20_000,
    eventFeatures: 2,
    dated: true,
    firstTime: Date.UTC(2001, 0, 1, 0, 47) / 1000,
  },
};

const distinctText = ({ text }, pattern) => new Set(Buffer.from(text).toString().match(pattern)).size;

function undirectedEdges({ sources, targets, rowCount }) {
  const keyOf = (source, i) => Math.min(source, targets[i]) * rowCount + Math.max(source, targets[i]);
  return new Set(Array.from(sources, keyOf)).size;
}

function components({ sources, targets, rowCount }) {
  const parents = Array.from({ length: rowCount }, (_, node) => node);
  const rootOf = (node) => {
    while (parents[node] !== node) node = parents[node] = parents[parents[node]];
    return node;
  };
  sources.forEach((source, i) => (parents[rootOf(source)] = rootOf(targets[i])));
  return parents.filter((parent, node) => parent === node).length;
}

/** Those that no summary has. */
const FURTHER_COUNTS = {
  cora: { of: ({ features: { values } }) => [values.length, [...new Set(values)]], are: [49_216, [1]] },
  acm: {
    of: ({ splits }) => splits.map((split) => split.filter((code) => code === 1).length),
    are: [60, 120, 180],
  },
  wikipedia: {
    of: ({ eventLabels, times }) => [eventLabels.values.filter(Boolean).length, new Set(times).size],
    are: [217, 152_757],
  },
  tolokers: { of: ({ labels }) => labels.values.filter((label) => label === 1).length, are: 2566 },
  'amazon-computers': { of: undirectedEdges, are: 245_861 },
  'p2p-31': { of: components, are: 12 },
  'bitcoin-alpha': {
    of: ({ ids, eventFeatures: { values } }) => [
      ids.at(-1),
      ((100 * values.filter((rating) => rating > 0).length) / values.length).toFixed(1),
    ],
    are: ['7604', '93.6'],
  },
  chickenpox: {
    of: ({ snapshots: [{ sources, targets }] }) => sources.filter((node, i) => node === targets[i]).length,
    are: 20,
  },
  text: { of: (dataset) => distinctText(dataset, /\S+/g), are: 9999 },
  'text/tinyshakespeare.txt.gz': { of: (dataset) => distinctText(dataset, /./gs), are: 65 },
};

const KINDS = {
  events: /^(bitcoin|uci|wikipedia|flights)/,
  hetero: /^acm/,
  text: /^text/,
  snapshots: /^(chickenpox|twitter)/,
};

const missing = Object.keys(SUMMARIES).filter((name) => !existsSync(pathOf(name)));
if (missing.length > 0)
  process.stderr.write(
    `Skipped the tests on public datasets that ${pathOf('')} lacks: ${missing.join(', ')}.\n`,
  );

describe('../shared/data', () => {
  for (const [name, expected] of Object.entries(SUMMARIES)) {
    it.skipIf(!existsSync(pathOf(name)))(`${name} has its published counts`, async () => {
      const { dataset, summary } = await readDataset(pathOf(name));
      expect(summary).toMatchObject(expected);
      const further = FURTHER_COUNTS[name];
      expect(further?.of(dataset)).toEqual(further?.are);
      expect(dataset.kind).toBe(Object.keys(KINDS).find((kind) => KINDS[kind].test(name)) ?? 'graph');
    });
  }

  const datasetOf = async (name) => (await readDataset(pathOf(name))).dataset;

  it.skipIf(!existsSync(pathOf('')))('has no folder that is left out here', () => {
    const folders = readdirSync(pathOf(''), { withFileTypes: true }).filter((entry) => entry.isDirectory());
    expect(Object.keys(SUMMARIES)).toEqual(expect.arrayContaining(folders.map(({ name }) => name)));
  });

  it.skipIf(!existsSync(pathOf('uci')))('the two files of uci agree, but for the start of time', async () => {
    const [snap, prepared] = [await datasetOf('uci/CollegeMsg.txt.gz'), await datasetOf('uci/ml_uci.csv.gz')];
    const shifted = { ...snap, times: snap.times.map((time) => time - snap.times[0]) };
    expect(isDeepStrictEqual(shifted, prepared)).toBe(true);
    expect(new Set(snap.times).size).toBe(58_911);
    expect(new Set(snap.sources.map((source, i) => source * 1899 + snap.targets[i])).size).toBe(20_296);
  });

  it.skipIf(!existsSync(pathOf('bitcoin-alpha')))('bitcoin-alpha is sorted with its ratings', async () => {
    const { ids, sources, targets, times, eventFeatures } = await datasetOf('bitcoin-alpha');
    const rows = gunzipSync(readFileSync(pathOf('bitcoin-alpha/soc-sign-bitcoinalpha.csv.gz')))
      .toString()
      .trim()
      .split(/\s+/);
    const timeOf = (row) => Number(row.split(',')[3]);
    expect(
      Array.from(times, (time, i) =>
        [ids[sources[i]], ids[targets[i]], eventFeatures.values[i], time].join(),
      ),
    ).toEqual(rows.sort((a, b) => timeOf(a) - timeOf(b)));
  });
});
