import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import {
  type Dataset,
  type GraphDataset,
  openDataset,
  partOf,
  type SnapshotDataset,
  storedFiles,
} from '#data';
import { folderOf } from '../../data/testing/files.ts';
import { hasMetis } from '../../graph/testing.ts';
import { ConfigError } from '../errors.ts';
import { communities } from '../testing/index.ts';
import { foretoldStream } from '../testing/streams.ts';
import { partitionDataset } from './partition.ts';

afterEach(() => vi.unstubAllEnvs());

const bytesOf = (dataset: Dataset) =>
  [...storedFiles(dataset)].map(([name, parts]) => [
    name,
    Buffer.concat([...(parts as Iterable<Uint8Array>)]).toString('hex'),
  ]);

const graph = communities(30);
const numbered = (rows: number, from = 0) =>
  ({
    layout: 'dense',
    width: 2,
    scale: 1,
    values: new Float32Array(2 * rows).map((_, i) => from + i),
  }) as const;
const snapshots: SnapshotDataset = {
  kind: 'snapshots',
  rowCount: 6,
  ids: 'row-numbers',
  splits: [],
  snapshots: [[0, 1, 2, 5], [4]].map((nodes, time) => ({
    time,
    nodes: Int32Array.from(nodes),
    sources: Int32Array.from(nodes),
    targets: Int32Array.from(nodes.toReversed()),
    features: numbered(nodes.length, 10 * time),
  })),
};

describe('partitionDataset', () => {
  it.each<[string, Dataset]>([
    [
      'a graph',
      {
        ...graph,
        weights: Float32Array.from(graph.sources, (_, edge) => edge),
        edgeLabels: { classes: ['a', 'b'], values: graph.targets.map((node) => node % 2) },
      },
    ],
    [
      'sparse features',
      {
        ...graph,
        features: {
          layout: 'sparse',
          width: 40,
          offsets: new Int32Array(31).map((_, row) => row >> 1),
          columns: new Int32Array(15).map((_, i) => i),
          values: new Float32Array(15).fill(2),
        },
      },
    ],
    ['events', { ...foretoldStream(1), features: numbered(116) }],
    ['snapshots', snapshots],
  ])('loses nothing of %s', async (_, dataset) => {
    const folder = folderOf();
    await partitionDataset(dataset, { parts: 3, method: 'random' }, folder);
    expect(bytesOf(await openDataset(folder))).toEqual(bytesOf(dataset));
  });

  it("opens a part without the others' files, with its own features and edges alone", async () => {
    const folder = folderOf();
    const { files } = await partitionDataset(graph, { parts: 2, method: 'random', seed: 1 }, folder);
    expect(files.filter((file) => file.includes('features'))).toEqual([
      'part-0/nodes/features.npy',
      'part-1/nodes/features.npy',
    ]);
    rmSync(join(folder, 'part-0'), { recursive: true });
    const held = (await openDataset(folder, 1)) as GraphDataset;
    const { owners, nodes, features } = partOf(held)!;
    expect(held.features).toBeUndefined();
    expect(nodes).toHaveLength(15);
    expect([...features!.values]).toEqual(
      [...graph.features!.values].filter((_, i) => owners[Math.floor(i / 6)] === 1),
    );
    expect(held.sources).toEqual(
      graph.sources.filter((source, edge) => owners[source] || owners[graph.targets[edge]!]),
    );
    await expect(openDataset(folder, 2)).rejects.toThrow(/no part 2\. Give one from 0 to 1/);
  });

  describe.skipIf(!hasMetis)('with METIS', () => {
    it('finds the one edge between two cliques, which a random partition does not', async () => {
      const pairs = Array.from({ length: 400 }, (_, i) => [i % 20, Math.floor(i / 20)]).filter(
        ([a, b]) => a! < b! && (a! + b!) % 2 === 0,
      );
      pairs.push([0, 1]);
      const [sources, targets] = [0, 1].map((end) => Int32Array.from(pairs, (pair) => pair[end]!));
      const cliques = {
        kind: 'graph',
        rowCount: 20,
        ids: 'row-numbers',
        splits: [],
        sources,
        targets,
      } as GraphDataset;
      const by = async (method: 'metis' | 'random') =>
        (await partitionDataset(cliques, { parts: 2, method }, folderOf())).partition;
      expect(await by('metis')).toMatchObject({ cutEdges: 1, cut: 1 / 91, balance: 1, nodes: [10, 10] });
      expect((await by('random')).cut).toBeGreaterThan(0.3);
    });

    it.each([snapshots, { ...communities(6), sources: new Int32Array(), targets: new Int32Array() }])(
      'leaves no part of tiny $kind empty',
      async (dataset) => {
        const { partition } = await partitionDataset(dataset, { parts: 6, method: 'metis' }, folderOf());
        expect(partition.nodes).toEqual([1, 1, 1, 1, 1, 1]);
      },
    );
  });

  it.each<[Dataset, number, RegExp]>([
    [graph, 2, /METIS does not load.*apt install libmetis5.*--method random/],
    [graph, 31, /parts is 31.*from 2 to 30/],
    [{ ...graph, kind: 'table' }, 2, /kind is table/],
  ])(
    'names the fix for a missing METIS, too many parts and a table (%#)',
    async (dataset, parts, message) => {
      vi.stubEnv('RUNYARD_METIS', join(folderOf(), 'libmetis.so'));
      const error = await partitionDataset(dataset, { parts, method: 'metis' }, folderOf()).catch(
        (thrown) => thrown,
      );
      expect(error).toBeInstanceOf(ConfigError);
      expect(error.message).toMatch(message);
    },
  );
});
