import { existsSync, readFileSync, statSync } from 'node:fs';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '#local/testing';
import { dataset, useHub } from '../api/testing/hub.ts';
import { DatasetCache } from './dataset-cache.ts';

const hub = useHub();

/** Opens datasets of ten bytes each. */
function cacheFor(datasetCount: number) {
  const cache = new DatasetCache(scratchFolder(), datasetCount * 10);
  const project = hub.connect().project(randomUUID());
  return async (name: string) => {
    const record = await project.datasets.create(dataset(name, name.padEnd(10)));
    const { folder, release } = await cache.open(record, project, new AbortController().signal);
    return { file: join(folder, 'edges.bin'), release };
  };
}

it('downloads the same content once, whatever its version', async () => {
  const open = cacheFor(1);
  const first = await open('a');
  const { ino } = statSync(first.file);
  const second = await open('a');
  expect(readFileSync(second.file, 'utf8').trim()).toBe('a');
  expect(statSync(second.file).ino).toBe(ino);
  for (const { release } of [first, second]) release();
});

it('makes room by dropping what was used longest ago, and never what is in use', async () => {
  const open = cacheFor(3);
  const entries = [await open('busy'), await open('old'), await open('recent')];
  for (const { release } of entries.slice(1)) release();
  entries.push(await open('new'));
  expect(entries.map(({ file }) => existsSync(file))).toEqual([true, false, true, true]);
  for (const { release } of entries) release();
});
