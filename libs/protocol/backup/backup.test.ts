import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { decodeBackup, encodeBackup } from './index.ts';

const FRAMES = [
  { kind: 'header', value: { id: 'one', storeFormat: 1, createdAt: 'today', projects: ['模型'] } },
  { kind: 'project', value: '模型' },
  { kind: 'collection', value: 'projects' },
  { kind: 'documents', value: Buffer.from([5, 0, 0, 0, 0]) },
  { kind: 'blob', value: { sha256: 'abc', size: 2 } },
  { kind: 'content', value: Buffer.from('a') },
  { kind: 'content', value: Buffer.from('b') },
  { kind: 'blobEnd', value: { intact: true } },
  { kind: 'end', value: { projects: ['模型'], records: {}, blobs: 1, blobBytes: 2, warnings: [] } },
];

const encode = (frames) => buffer(encodeBackup(frames));
const decode = (...chunks: Buffer[]) => Readable.from(decodeBackup(Readable.from(chunks))).toArray();
const whole = await encode(FRAMES);

it('gives back the frames, however the bytes arrive', async () => {
  expect(await decode(whole)).toEqual(FRAMES);
  expect(await decode(...[...whole].map((byte) => Buffer.of(byte)))).toEqual(FRAMES);
});

it('notices a change of any one byte, and a cut at any place', async () => {
  const outcomeOf = (bytes) => decode(bytes).catch(({ message }) => message);
  for (const [at, byte] of whole.entries()) {
    const changed = Buffer.from(whole).fill(byte ^ 1, at, at + 1);
    expect(await outcomeOf(changed)).toMatch(/is damaged|is cut short|not a backup/);
    expect(await outcomeOf(whole.subarray(0, at))).toMatch(at < 17 ? 'not a backup' : 'is cut short');
  }
});

it('notices a frame that is left out, and bytes after the end', async () => {
  const [from, to] = await Promise.all([5, 6].map(async (n) => (await encode(FRAMES.slice(0, n))).length));
  await expect(decode(whole.subarray(0, from), whole.subarray(to))).rejects.toThrow('the hash of bytes');
  await expect(decode(whole, whole)).rejects.toThrow(`goes on after its end at byte ${whole.length}`);
});

it('refuses wrong frames whose hashes are right', async () => {
  await expect(decode(await encode(FRAMES.slice(1)))).rejects.toThrow('damaged at byte 17');
  await expect(decode(await encode(FRAMES.toSpliced(7, 1)))).rejects.toThrow('damaged at byte');
  for (const value of [Buffer.from('{'), {}, { ...FRAMES[0].value, projects: ['a/b'] }])
    await expect(decode(await encode([{ kind: 'header', value }]))).rejects.toThrow('malformed frame');
});

it('tells other files and newer backups from damaged ones', async () => {
  await expect(decode(gzipSync(whole))).rejects.toThrow('unpack it first');
  await expect(decode(Buffer.from('runyard-backup 2\nanything'))).rejects.toThrow(
    'The backup has format 2, but this version of Runyard reads formats up to 1. Nothing was changed.',
  );
});
