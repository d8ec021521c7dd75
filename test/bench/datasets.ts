import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Dataset, readDataset } from '#data';
import { fetchMnist, packageFolder, setting } from '#local';

/** Where each public dataset lies in the data folder. docs/performance.md says where they come from. */
const FILES = {
  cora: 'cora',
  'cnr-2000': 'cnr-2000/edges.csv.gz',
  slashdot: 'slashdot/soc-Slashdot0902.txt.gz',
  'amazon-computers': 'amazon-computers/amazon_cs.npz',
  tolokers: 'tolokers/tolokers.npz',
  uci: 'uci/ml_uci.csv.gz',
  wikipedia: 'wikipedia/wikipedia.csv.gz',
  acm: 'acm',
  'acm-hgsl': 'acm-hgsl',
  'bitcoin-alpha': 'bitcoin-alpha/soc-sign-bitcoinalpha.csv.gz',
  chickenpox: 'chickenpox/chickenpox.json',
  'twitter-tennis': 'twitter-tennis/twitter_tennis_rg17.json.gz',
  'p2p-31': 'p2p-31',
  ptb: 'text',
};

export type DatasetName = keyof typeof FILES | 'mnist';

export const pathOf = (name: keyof typeof FILES): string =>
  resolve(setting('RUNYARD_BENCH_DATA') ?? join(packageFolder(), '..', 'shared', 'data'), FILES[name]);

/** Why the dataset cannot be used, or nothing. */
export function missingDataset(name: DatasetName): string | undefined {
  if (name === 'mnist' || existsSync(pathOf(name))) return undefined;
  return `there is no ${pathOf(name)}. Put it there, or set RUNYARD_BENCH_DATA`;
}

export async function readPublic(name: DatasetName): Promise<Dataset> {
  return (await readDataset(name === 'mnist' ? await fetchMnist() : pathOf(name))).dataset;
}

export async function readAs<Kind extends Dataset['kind']>(
  kind: Kind,
  name: DatasetName,
): Promise<Extract<Dataset, { kind: Kind }>> {
  const dataset = await readPublic(name);
  if (dataset.kind !== kind) throw new Error(`${name} was read as ${dataset.kind}, but ${kind} is needed.`);
  return dataset as Extract<Dataset, { kind: Kind }>;
}
