/** Threads run compiled files, so this uses dist/. */
import { readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import sharp from 'sharp';
import { expect, it, onTestFinished, vi } from 'vitest';
import { readDataset, storedFiles } from '#data';
import { folderOf, lines, pathOf, range } from '../../libs/data/testing/files.ts';
import { JobsThread } from './datasets/thread.ts';
import { Turns } from './datasets/turns.ts';
import { bytes, dataset, failure, PATIENCE, sha256Of, TOKEN, useHub } from './testing/hub.ts';
import { restProject } from './testing/rest.ts';

const hub = useHub();
const GRAPH = {
  'edges.csv': lines('source,target', 30, (i) => `n${i},n${(i + 1) % 30}`),
  'nodes.csv': lines('id,size,label', 30, (i) => `n${i},${i / 2},${'abb'[i % 3]}`),
};
const LARGE = { 'edges.csv': lines('source,target', 400_000, (i) => `from${i},to${i}`) };

async function upload(p, contents, prefix = '') {
  const one = async ([name, content]) => {
    const response = await hub.request(`${p.path}/blobs`, { method: 'POST', body: content });
    expect(response.status).toBe(201);
    return { name: prefix + name, ...(await response.json()) };
  };
  return Promise.all(Object.entries(contents).map(one));
}

/** Lists the temporary files and the threads that appear from now on and are still there. */
function watchLeftovers() {
  const folder = folderOf();
  const threads = new Set();
  const note = (thread) => threads.add(thread.once('exit', () => threads.delete(thread)));
  vi.stubEnv('TMPDIR', folder);
  expect(tmpdir()).toBe(folder);
  process.on('worker', note);
  onTestFinished(() => void (process.off('worker', note), vi.unstubAllEnvs()));
  return () => ({ files: readdirSync(folder).length, threads: threads.size });
}
const NOTHING = { files: 0, threads: 0 };

it('stores a folder as the command does, once for a key, and shows it', async () => {
  const p = await restProject(hub);
  const { dataset: read, summary } = await readDataset(folderOf(GRAPH), { splitSeed: '3' });
  const json = { name: 'ring', files: await upload(p, GRAPH, 'ring/'), options: { splitSeed: '3' } };
  const send = () => hub.request(`${p.path}/dataset-imports`, { json, headers: { 'idempotency-key': 'k' } });
  const response = await send();
  const record = await response.json();
  expect([response.status, record.kind, record.summary]).toEqual([201, 'graph', summary]);
  expect(Object.fromEntries(record.files.map(({ name, sha256 }) => [name, sha256]))).toEqual(
    Object.fromEntries(
      [...storedFiles(read)].map(([name, parts]) => [name, sha256Of(Buffer.concat([...parts]))]),
    ),
  );
  expect(await (await send()).json()).toEqual(record);

  // Features are never fetched, so they are not missed.
  const { sha256 } = record.files.find(({ name }) => name === 'features.npy');
  expect((await hub.db.collection('blobs').deleteOne({ sha256 })).deletedCount).toBe(1);
  expect(await p.call('GET', 'datasets/ring/profile')).toEqual({
    description: expect.arrayContaining([expect.stringContaining('30 nodes')]),
    degrees: { edges: [0, 1, 2, 4], counts: [0, 0, 30] },
    times: null,
    classes: [
      { name: 'b', count: 20 },
      { name: 'a', count: 10 },
    ],
    sampleIds: ['n0', 'n1', 'n2', 'n3', 'n4'],
  });
  const looked = await hub.db.collection('blobs').deleteMany({ projects: p.name });
  expect(looked.deletedCount).toBeGreaterThan(0);
  const { nodes, edges } = await p.call('GET', 'datasets/ring/neighborhood', { node: 'n5' });
  expect(nodes.map(({ id, hop }) => `${hop}${id}`).sort()).toEqual(['0n5', '1n4', '1n6', '2n3', '2n7']);
  expect(edges).toHaveLength(4);
  await expect(p.call('GET', 'datasets/ring/neighborhood', { node: 'x' })).rejects.toMatchObject(
    failure('invalid-request', 'no node "x"'),
  );
});

it('explains a refusal without a temporary path, and keeps the uploads for another try', async () => {
  const p = await restProject(hub);
  const leftovers = watchLeftovers();
  const refused = (json, code, text) =>
    expect(p.post('dataset-imports', { name: 'd', ...json })).rejects.toMatchObject(failure(code, text));
  const [a, b] = await upload(p, { 'a.bin': 'a', 'b.bin': 'b' });
  await expect(p.post('dataset-imports', { name: 'd', files: [a, b] })).rejects.toThrow(
    /^d is not a dataset/,
  );
  await refused({ files: [a, { ...b, name: 'a.bin/b' }] }, 'invalid-request', 'cannot be a file');
  await refused({ files: [{ ...a, sha256: sha256Of(bytes('?')) }] }, 'missing-blob', '"a.bin"');
  const files = await upload(p, {
    'reviews.csv': lines('text,label', 30, (i) => `it was ${i} times fine,${i % 2}`),
  });
  await refused({ files, options: { labelColumn: 'nope' } }, 'invalid-request', '"nope"');
  expect(await p.count('datasets')).toBe(1);
  await p.post('dataset-imports', { name: 'd', files, options: { textColumn: 'text' } });
  expect(leftovers()).toEqual(NOTHING);
  expect(await p.call('GET', 'datasets/d/profile')).toMatchObject({
    degrees: null,
    classes: [{ count: 15 }, {}],
  });
});

it('reads images in a thread', async () => {
  const p = await restProject(hub);
  const create = { width: 4, height: 4, channels: 3, background: 'red' };
  const png = await sharp({ create }).png().toBuffer();
  const files = await upload(p, Object.fromEntries(range(12).map((i) => [`${'ab'[i % 2]}/${i}.png`, png])));
  expect((await p.post('dataset-imports', { name: 'd', files })).summary).toMatchObject({
    rows: 12,
    classes: 2,
  });
});

it('lists the options, and has nothing to show of files that it did not read', async () => {
  const p = await restProject(hub);
  expect(await p.items('/api/v1/read-options')).toContainEqual(
    expect.objectContaining({ flag: '--split-seed' }),
  );
  await p.datasets.create(dataset('plain', 'text', { kind: 'files' }));
  const empty = { description: [], degrees: null, times: null, classes: [], sampleIds: [] };
  for (const name of ['cora', 'plain']) {
    expect(await p.call('GET', `datasets/${name}/profile`)).toEqual(empty);
    await expect(p.call('GET', `datasets/${name}/neighborhood`)).rejects.toThrow('no edges to draw');
  }
});

it.each(['the client leaves', 'the API closes'])('leaves nothing behind when %s', async (ending) => {
  const p = await restProject(hub);
  const api = await hub.anotherApi();
  const body = JSON.stringify({ name: 'large', files: await upload(p, LARGE) });
  const leftovers = watchLeftovers();
  const leaving = new AbortController();
  const init = {
    method: 'POST',
    body,
    headers: { authorization: `Bearer ${TOKEN}` },
    signal: leaving.signal,
  };
  const outcome = fetch(`${api.url}${p.path}/dataset-imports`, init).then(({ status }) => status, String);
  await expect.poll(leftovers, { ...PATIENCE, interval: 5 }).toEqual({ files: 1, threads: 1 });
  if (ending === 'the API closes') await api.close();
  else leaving.abort();
  expect(String(await outcome)).toMatch(ending === 'the API closes' ? /^503$/ : /AbortError/);
  await expect.poll(leftovers, PATIENCE).toEqual(NOTHING);
  expect(await p.count('datasets')).toBe(1);
});

it('keeps three datasets open, until the API closes', async () => {
  const p = await restProject(hub);
  const api = await hub.anotherApi();
  const leftovers = watchLeftovers();
  for (const rowCount of [1, 2, 3, 4]) {
    const stored = storedFiles({ kind: 'table', rowCount, ids: 'row-numbers', splits: [] });
    const files = [...stored].map(([name, parts]) => ({ name, content: Buffer.concat([...parts]) }));
    await p.datasets.create({ name: 'd', kind: 'table', summary: {}, files });
    const headers = { authorization: `Bearer ${TOKEN}` };
    const profile = await (await fetch(`${api.url}${p.path}/datasets/d/profile`, { headers })).json();
    expect(profile.sampleIds).toHaveLength(rowCount);
    expect(leftovers()).toEqual({ files: 0, threads: Math.min(rowCount, 3) });
  }
  await api.close();
  await expect.poll(leftovers, PATIENCE).toEqual(NOTHING);
});

it('says that a thread ran out of memory', async () => {
  const thread = new JobsThread(new AbortController().signal, { maxOldGenerationSizeMb: 24 });
  onTestFinished(() => thread.stop());
  await expect(thread.run('convert', pathOf(LARGE), {}, folderOf())).rejects.toMatchObject(
    failure('too-large', 'ran out of memory'),
  );
});

it('lets a few wait their turn, and frees the place of one that leaves', async () => {
  const turns = new Turns(1, 1);
  const [staying, leaving] = [new AbortController(), new AbortController()];
  let finish;
  const first = turns.take(staying.signal, () => new Promise((resolve) => (finish = resolve)));
  const work = vi.fn<() => Promise<string>>(async () => 'done');
  const second = turns.take(leaving.signal, work);
  await expect(turns.take(staying.signal, work)).rejects.toMatchObject(failure('busy'));
  leaving.abort(new Error('left'));
  await expect(second).rejects.toThrow('left');
  const third = turns.take(staying.signal, work);
  expect(work).not.toHaveBeenCalled();
  finish('first');
  expect(await Promise.all([first, third])).toEqual(['first', 'done']);
});
