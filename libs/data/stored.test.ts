import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openStoredDataset, writeStoredDataset } from './index.ts';
import {
  ELLIPTIC,
  fixture,
  folderOf,
  idx,
  lines,
  MENTIONS,
  messageOf,
  npy,
  PAPERS,
  range,
  read,
  SIGNAL,
} from './testing/files.ts';

const RING = { 'ring.npz': fixture('ring.npz') };
const SOURCES = {
  'a sparse graph': RING,
  'bare edges': { 'e.txt': '0 1\n1 2\n' },
  'a graph without edges': { 'nodes.csv': 'id\n"a ""b"""\n模型\n', 'edges.csv': 'src,dst\n' },
  'a dense table': { 't.csv': lines('f,label', 9, (i) => `${i}.5,${i % 2}`) },
  'weighted and labelled edges': { 'e.csv': 'src,dst,weight,label\n0,1,0.5,a\n1,2,2,b\n' },
  'a heterogeneous graph': PAPERS,
  'a signal on one graph': { 's.json': JSON.stringify(SIGNAL) },
  'a graph that changes': { 's.json': JSON.stringify(MENTIONS) },
  'nodes that come and go': ELLIPTIC,
  images: { images: idx([6, 1, 2], range(12)), labels: idx([6], [0, 1, 0, 1, 0, 1]) },
};

async function store(files) {
  const { dataset } = await read(files);
  const folder = folderOf();
  const names = await writeStoredDataset(dataset, folder);
  const contents = Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))]));
  return { dataset, folder, contents };
}

describe('the stored form', () => {
  it.each(Object.entries(SOURCES))('gives back %s, and has the same bytes each time', async (_, files) => {
    const { dataset, folder, contents } = await store(files);
    expect(await openStoredDataset(folder)).toEqual(dataset);
    expect(Object.keys(contents)).toEqual(readdirSync(folder).sort());
    expect((await store(files)).contents).toEqual(contents);
  });

  it('does not depend on the format that the data came in', async () => {
    const edges = { 'edges.txt': '0 1\n' };
    const { contents } = await store({ ...edges, 'x.npz': fixture('csc.npz') });
    expect(
      (
        await store({
          ...edges,
          'x.npy': npy([
            [0, 1, 2],
            [3, 0, 100],
          ]),
        })
      ).contents,
    ).toEqual(contents);
    expect((await store({ ...edges, 'x.csv': 'a;b;c\r\n0;1;2\r\n3,0;0;100\r\n' })).contents).toEqual(
      contents,
    );
  });

  it('has a graph that never changes once', async () => {
    const { contents } = await store(SOURCES['a signal on one graph']);
    expect(contents['sources.npy']).toEqual(npy([0, 1]));
  });

  it('has the documented files and manifest', async () => {
    const { contents } = await store(RING);
    expect(Object.keys(contents).join(' ')).toBe(
      'feature_columns.npy feature_offsets.npy feature_values.npy ids.json labels.npy manifest.json ' +
        'sources.npy splits.npy targets.npy',
    );
    expect(JSON.parse(contents['manifest.json'])).toEqual({
      format: 'runyard-dataset',
      version: 1,
      kind: 'graph',
      edges: 6,
      rows: 6,
      ids: 'listed',
      features: { layout: 'sparse', width: 21, nonZeros: 6 },
      classes: ['even', 'odd'],
      splits: 1,
    });
  });

  it.each([
    ['labels.npy', (path) => rmSync(path), /labels.npy .* it is missing/],
    ['sources.npy', (path) => truncateSync(path, 130), /sources.npy .* cut short/],
    ['targets.npy', (path) => writeFileSync(path, npy([1])), /targets.npy .* of shape \(6\)/],
    ['ids.json', (path) => writeFileSync(path, '[]'), /ids.json .* should list 6 ids/],
    ['manifest.json', (path) => truncateSync(path, 9), /manifest.json is not part of a whole/],
    [
      'manifest.json',
      (path) => writeFileSync(path, '{"format":"runyard-dataset","version":2}'),
      /format 2.*Upgrade/,
    ],
  ])('refuses a changed %s (%#)', async (name, change, message) => {
    const { folder } = await store(RING);
    change(join(folder, name));
    expect(await messageOf(openStoredDataset(folder))).toMatch(message);
  });
});
