import { expect, it } from 'vitest';
import { openStoredDataset, writeStoredDataset } from '#data';
import { FeatureTable, Graph } from '#graph';
import { tensor, zeros } from '#tensor';
import { expectClose } from '../../test/oracle/fixtures.ts';
import { folderOf } from '../data/testing/files.ts';
import { describeInputs, InputEncoder, SCALINGS, toDense } from './features.ts';
import { boundedRuns } from './inference.ts';
import { communities, record, sameBytes } from './testing/index.ts';

async function mapped(dataset) {
  const folder = folderOf();
  await writeStoredDataset(dataset, folder);
  return openStoredDataset(folder, { onDiskFrom: 0 });
}

it.each(SCALINGS)('scales mapped features by %s as it does those in memory', async (scaling) => {
  const dataset = communities(30);
  // A constant column, and one whose mean dwarfs its deviation.
  dataset.features!.values.forEach((value, i, all) => (all[i] = [0.1, 1000 + value][i % 6] ?? value));
  const [inMemory, inFile] = [dataset, await mapped(dataset)].map((rows) => {
    const encoder = new InputEncoder(describeInputs(rows, scaling));
    encoder.calibrate(rows, Int32Array.of(3, 4, 9, 20, 29));
    return encoder.encode(rows);
  });
  expect([inMemory!.isMapped, inFile!.isMapped]).toEqual([false, true]);
  const ids = tensor(Int32Array.of(29, 0, 7, 7));
  expectClose(toDense(inFile!.gather(ids)), toDense(inMemory!.gather(ids)), 1e-5);
});

it('trains the same weights from a file, from memory, and through a cache, whose hit rate it reports', async () => {
  const params = { model: 'graphsage', epochs: 2, feature_scaling: 'none' };
  const dataset = communities();
  const plain = await record(params, dataset);
  const rateOf = ({ points }) => points.map(([, metrics]) => metrics.feature_cache_hit_rate).find(Boolean);
  expect(rateOf(plain)).toBeUndefined();
  const rates = [];
  for (const share of [undefined, 0.5, 1]) {
    const run = await record({ ...params, feature_cache: share }, await mapped(dataset));
    expect(sameBytes(run.model.weights, plain.model.weights)).toBe(true);
    expect(run.model.metrics).toEqual(plain.model.metrics);
    rates.push(rateOf(run));
  }
  expect(rates.map((rate) => Math.round(rate * 2) / 2)).toEqual([0, 0.5, 1]);
});

it('bounds the neighbourhood of a batch of inference from a mapped table, but never splits a node', () => {
  const star = { nodeCount: 7, sources: Int32Array.of(1, 2, 3, 4, 5), targets: new Int32Array(5) };
  const graph = new Graph(star, { undirected: true });
  const runsOf = (isMapped) =>
    Array.from(
      boundedRuns(graph, graph.allNodes(), new FeatureTable(zeros([0, 2 ** 21]), 1, { isMapped })),
      (run) => run.join(''),
    );
  expect(runsOf(true)).toEqual(['0', '12', '34', '56']);
  expect(runsOf(false)).toEqual(['0123456']);
});
