import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { scratchFolder } from '#local/testing';
import { inScratch, removeAbandonedScratch } from './scratch.ts';

it('clears away the folders and lone locks of killed runners, and not those in use', async () => {
  vi.stubEnv('RUNYARD_HOME', scratchFolder());
  await inScratch('task', new AbortController().signal, async (root) => {
    const parent = dirname(root);
    for (const folder of [root, join(parent, 'killed')]) mkdirSync(folder);
    for (const lock of ['killed.lock', 'alone.lock']) writeFileSync(join(parent, lock), '');
    await removeAbandonedScratch();
    expect(readdirSync(parent).toSorted()).toEqual([basename(root), `${basename(root)}.lock`]);
  });
});
