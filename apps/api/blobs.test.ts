import { randomBytes } from 'node:crypto';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { GridFSBucket, ObjectId } from 'mongodb';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bytes, collect, dataset, failure, PATIENCE, sha256Of, TOKEN, useHub } from './testing/hub.ts';

const hub = useHub();
const MB = 2 ** 20;
const chunks = () => hub.db.collection('content.chunks');
const fileIdOf = async ({ sha256 }) => (await hub.db.collection('blobs').findOne({ sha256 }))._id;

async function scratchFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'runyard-blobs-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  return folder;
}

describe('a dataset', () => {
  it('gets 50 distinct versions from 50 creations at once, and its content is stored once', async () => {
    const p = await hub.project();
    const created = await Promise.all(
      Array.from({ length: 50 }, () => p.datasets.create(dataset('many', p.name))),
    );
    expect(created.map(({ version }) => version).sort((a, b) => a - b)).toEqual(created.map((_, i) => i + 1));
    expect((await p.datasets.get('many')).version).toBe(50);
    expect(
      await hub.db.collection('content.files').countDocuments({ filename: sha256Of(bytes(p.name)) }),
    ).toBe(1);
  });

  it('never reuses a version, and keeps content until its last user is deleted', async () => {
    const p = await hub.project();
    const [{ files }] = [
      await p.datasets.create(dataset('d', p.name)),
      await p.datasets.create(dataset('d', p.name)),
    ];
    const files_id = await fileIdOf(files[0]);
    await expect(p.datasets.delete('d')).rejects.toMatchObject(failure('invalid-request', 'such as d@2'));
    await p.datasets.delete('d@2');
    expect(await p.blobs.read(files[0])).toEqual(bytes(p.name));
    await p.datasets.delete('d@1');
    expect(await chunks().countDocuments({ files_id })).toBe(0);
    expect((await p.datasets.create(dataset('d'))).version).toBe(3);
  });

  it('is refused if a file is not uploaded, is of another size, or leaves its folder', async () => {
    const p = await hub.project();
    const [file] = p.cora.files;
    const codes = [];
    for (const change of [{ sha256: 'a'.repeat(64) }, { size: 1 }, { name: '../up' }, { name: '/root' }]) {
      const json = { ...dataset('d'), files: [{ ...file, ...change }] };
      codes.push((await (await hub.request(`${p.path}/datasets`, { json })).json()).code);
    }
    expect(codes).toEqual(['missing-blob', 'invalid-request', 'invalid-request', 'invalid-request']);
    expect(await collect(p.datasets.all())).toEqual([p.cora]);
  });

  it('has files that download under their own names', async () => {
    const p = await hub.project();
    const names = [
      'Tribeč.html',
      '模型.bin',
      'a b%.txt',
      'a%20b.txt',
      'é "x";.csv',
      'a?b#c+d',
      'in/folder.txt',
    ];
    const files = names.map((name) => ({ name, content: bytes(name) }));
    const stored = await p.datasets.create(dataset('数据 100%', '', { files }));
    for (const name of names) {
      const path = ['datasets', stored.name, 'files', name].map(encodeURIComponent).join('/');
      const response = await hub.request(`${p.path}/${path}`);
      const disposition = response.headers.get('content-disposition');
      const [, encoded] = /filename\*=UTF-8''(.*)/.exec(disposition) ?? [];
      const [, plain] = /^attachment; filename="?([ -~]*?)"?(;|$)/.exec(disposition);
      expect(encoded ? decodeURIComponent(encoded) : plain).toBe(name.replace('in/', ''));
      expect([response.headers.get('content-type'), await response.text()]).toEqual([
        'application/octet-stream',
        name,
      ]);
    }
    const folder = await scratchFolder();
    await p.datasets.download(stored, folder);
    expect(await Promise.all(names.map((name) => readFile(join(folder, name), 'utf8')))).toEqual(names);
  });
});

describe('a blob', () => {
  it.each([0, MB, 2 * MB + 1])('of %i bytes goes from a file to a file', async (size) => {
    const [p, folder, content] = [await hub.project(), await scratchFolder(), randomBytes(size)];
    await writeFile(join(folder, 'in'), content);
    const blob = await p.blobs.upload({ path: join(folder, 'in') });
    expect(blob).toEqual({ sha256: sha256Of(content), size });
    await p.blobs.download(blob, join(folder, 'out'));
    expect(sha256Of(await readFile(join(folder, 'out')))).toBe(blob.sha256);
  });

  it('is out of reach of a project that only knows its hash', async () => {
    const [owner, other] = [await hub.project(), await hub.project()];
    const blob = await owner.blobs.upload(bytes(owner.name));
    await expect(other.blobs.read(blob)).rejects.toMatchObject(failure('not-found'));
    await other.blobs.upload(bytes(owner.name));
    expect(await other.blobs.read(blob)).toEqual(bytes(owner.name));
  });

  it('is refused under a hash that is not its own', async () => {
    const [p, sha256, before] = [await hub.project(), 'b'.repeat(64), await chunks().countDocuments()];
    const response = await hub.request(`${p.path}/blobs/${sha256}`, { method: 'PUT', body: 'other' });
    expect(await response.json()).toMatchObject({ status: 400, code: 'hash-mismatch' });
    expect([await p.blobs.has(sha256), await chunks().countDocuments()]).toEqual([false, before]);
  });

  it('is never visible if its upload is cut, and its chunks are reclaimed', async () => {
    const [p, content] = [await hub.project(), randomBytes(4 * MB)];
    const before = await chunks().countDocuments();
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-length': content.length };
    const upload = request(`${hub.api.url}${p.path}/blobs/${sha256Of(content)}`, { method: 'PUT', headers });
    upload.on('error', () => {}).write(content.subarray(0, 2.5 * MB));
    // Chunks that arrive before the end also show that the upload is streamed.
    await expect.poll(() => chunks().countDocuments(), PATIENCE).toBe(before + 2);
    expect(await p.blobs.has(sha256Of(content))).toBe(false);
    upload.destroy();
    await expect.poll(() => chunks().countDocuments(), PATIENCE).toBe(before);
    expect(await p.blobs.has(sha256Of(content))).toBe(false);
  });

  it('is swept after the grace period if nothing refers to it, as are the chunks of a dead API', async () => {
    const [p, blobs, _id] = [await hub.project(), hub.db.collection('blobs'), new ObjectId()];
    await chunks().insertOne({ files_id: _id, n: 0, data: bytes('left') });
    await blobs.insertOne({ _id, state: 'uploading', holds: [], revision: 0, checkAt: new Date() });
    const [recent, unused] = [await p.blobs.upload(randomBytes(9)), await p.blobs.upload(randomBytes(9))];
    const [usedId, recentId, unusedId] = await Promise.all([p.cora.files[0], recent, unused].map(fileIdOf));
    await blobs.updateMany(
      { _id: { $in: [usedId, unusedId] } },
      { $set: { 'holds.$[].until': new Date(0) } },
    );
    await blobs.updateMany(
      { _id: { $in: [usedId, recentId, unusedId] } },
      { $set: { checkAt: new Date(0) } },
    );
    await expect.poll(() => blobs.countDocuments({ checkAt: { $lte: new Date() } }), PATIENCE).toBe(0);
    const left = await chunks().distinct('files_id', { files_id: { $in: [_id, recentId, unusedId] } });
    expect(left).toEqual([recentId]);
    expect(await p.blobs.has(unused.sha256)).toBe(false);
    expect(await p.blobs.read(p.cora.files[0])).toEqual(bytes('edges'));
  });

  it('is kept after the grace period for a model that a running attempt has saved', async () => {
    const [p, blobs] = [await hub.project(), hub.db.collection('blobs')];
    const [attempt, weights, content] = [await p.begin(), randomBytes(9), randomBytes(9)];
    const files = [{ name: 'report.json', content }];
    await attempt.writer.saveModel({ architecture: {}, weights, files, metrics: {}, step: 1 });
    const saved = { sha256: { $in: [weights, content].map(sha256Of) } };
    await blobs.updateMany(saved, { $set: { 'holds.$[].until': new Date(0), checkAt: new Date(0) } });
    await expect.poll(() => blobs.countDocuments({ checkAt: { $lte: new Date() } }), PATIENCE).toBe(0);
    await attempt.finish();
    const [model] = await collect(p.models.all());
    expect([await p.blobs.read(model.weights), await p.blobs.read(model.files[0])]).toEqual([
      weights,
      content,
    ]);
  });

  it.each([
    ['its last chunk is missing', (files_id) => chunks().deleteOne({ files_id, n: 2 })],
    ['a middle chunk is missing', (files_id) => chunks().deleteOne({ files_id, n: 1 })],
    ['all chunks are missing', (files_id) => chunks().deleteMany({ files_id })],
    ['its file entry is missing', (_id) => hub.db.collection('content.files').deleteOne({ _id })],
    [
      'its bytes changed',
      (files_id) => chunks().updateOne({ files_id, n: 0 }, { $set: { data: Buffer.alloc(MB) } }),
    ],
  ])('is never delivered if %s, and a new upload mends it', async (_damage, damage) => {
    const [p, folder, content] = [await hub.project(), await scratchFolder(), randomBytes(2.5 * MB)];
    const blob = await p.blobs.upload(content);
    await damage(await fileIdOf(blob));
    const patient = hub.connect({ retrySeconds: 30 }).project(p.name);
    await expect(patient.blobs.download(blob, join(folder, 'out'))).rejects.toMatchObject(
      failure('damaged-blob'),
    );
    expect(await readdir(folder)).toEqual([]);
    await p.blobs.upload(content);
    expect((await p.blobs.read(blob)).equals(content)).toBe(true);
  });

  it('is read in ranges, across and up to the edges of chunks', async () => {
    const [p, content] = [await hub.project(), randomBytes(2 * MB + 10)];
    const blob = await p.blobs.upload(content);
    const edges = [0, 1, MB - 1, MB, MB + 1, 2 * MB, blob.size];
    for (const [start, end] of edges.flatMap((a) => edges.filter((b) => b > a).map((b) => [a, b]))) {
      const part = await p.blobs.readRange(blob, { start, end });
      expect([start, end, part.equals(content.subarray(start, end))]).toEqual([start, end, true]);
    }
    await expect(p.blobs.readRange(blob, { start: 2, end: 2 })).rejects.toMatchObject(failure('bad-range'));
    await chunks().deleteOne({ files_id: await fileIdOf(blob), n: 2 });
    await expect(p.blobs.readRange(blob, { start: MB, end: blob.size })).rejects.toMatchObject(
      failure('damaged-blob'),
    );
  });

  it.each([
    [{ range: 'bytes=1-1' }, 206, 'bytes 1-1/5', 'd'],
    [{ range: 'bytes=2-' }, 206, 'bytes 2-4/5', 'ges'],
    [{ range: 'bytes=-2' }, 206, 'bytes 3-4/5', 'es'],
    [{ range: 'bytes=-99' }, 206, 'bytes 0-4/5', 'edges'],
    [{ range: 'bytes=3-99' }, 206, 'bytes 3-4/5', 'es'],
    [{ range: 'bytes=5-' }, 416, 'bytes */5', expect.stringContaining('bad-range')],
    [{ range: 'bytes=0-0,2-2' }, 200, null, 'edges'],
    [{ range: 'bytes=1-1', 'if-range': '"stale"' }, 200, null, 'edges'],
  ])('answers %j with %i', async (headers, ...expected) => {
    const p = await hub.project();
    const response = await hub.request(`${p.path}/datasets/cora/files/edges.bin`, { headers });
    expect([response.status, response.headers.get('content-range'), await response.text()]).toEqual(expected);
  });

  it('is a file to any GridFS driver', async () => {
    const [p, content] = [await hub.project(), randomBytes(6 * MB + 7)];
    const id = await fileIdOf(await p.blobs.upload(content));
    const stored = await buffer(new GridFSBucket(hub.db, { bucketName: 'content' }).openDownloadStream(id));
    expect(stored.equals(content)).toBe(true);
  });

  it('is read only a little ahead of its reader, who may leave', async () => {
    const p = await hub.project();
    const blob = await p.blobs.upload(Buffer.alloc(48 * MB, p.name));
    const chunksRead = async () =>
      (await hub.db.client.db('admin').command({ top: 1 })).totals['runyard.content.chunks'].queries.count;
    const before = await chunksRead();
    const response = await hub.request(`${p.path}/blobs/${blob.sha256}`);
    await sleep(300);
    await response.body.cancel();
    await sleep(100);
    expect((await chunksRead()) - before).toSatisfy((count) => count > 0 && count < 30);
  });
});
