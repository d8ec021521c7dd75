/** Published datasets, with counts that were made apart from these readers. A missing one is skipped. */
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { readDataset } from './index.ts';
import { messageOf } from './testing/files.ts';

const pathOf = (name) => fileURLToPath(new URL(`../../../shared/data/${name}`, import.meta.url));
const given = (train, val, test) => ({ train, val, test, origin: 'given' });
const staticNote = expect.arrayContaining([expect.stringContaining('the graph is static')]);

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
  'facebook-pages': { nodes: 22_470, edges: 171_002, selfLoops: 179 },
  'p2p-31': { nodes: 62_586, edges: 147_892 },
  slashdot: { nodes: 82_168, edges: 948_464, selfLoops: 78_303 },
  'cnr-2000': { nodes: 325_557, edges: 3_216_152 },
  'bitcoin-alpha': { nodes: 3783, edges: 24_186, notes: staticNote },
  'uci/CollegeMsg.txt.gz': { nodes: 1899, edges: 59_835 },
  wikipedia: { nodes: 9227, edges: 157_474, classes: 2 },
};

const REFUSALS = {
  acm: /several kinds of node or edge/,
  'acm-hgsl': /several kinds of node or edge/,
  'flights/flights-20k.json.gz': /looks like JSON/,
  chickenpox: /not a dataset in a known form/,
  'twitter-tennis': /not a dataset in a known form/,
};

describe('../shared/data', () => {
  for (const [name, expected] of Object.entries(SUMMARIES)) {
    it.skipIf(!existsSync(pathOf(name)))(`${name} has its published counts`, async () => {
      expect((await readDataset(pathOf(name))).summary).toMatchObject(expected);
    });
  }

  for (const [name, message] of Object.entries(REFUSALS)) {
    it.skipIf(!existsSync(pathOf(name)))(`${name} is refused`, async () => {
      expect(await messageOf(readDataset(pathOf(name)))).toMatch(message);
    });
  }

  it.skipIf(!existsSync(pathOf('cora')))('cora has 49,216 words, each counted once', async () => {
    const { values } = (await readDataset(pathOf('cora'))).dataset.features;
    expect([values.length, [...new Set(values)]]).toEqual([49_216, [1]]);
  });
});
