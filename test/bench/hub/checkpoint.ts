/** A checkpoint far larger than the API's memory goes up and comes down again. */
import { randomBytes } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Client } from '#client';
import type { ScoreWork } from '../scores.ts';
import { peakMegabytesOf, type ServedHub, withServedHub } from './served.ts';

const GIGABYTES = 5;
const MOST_MEGABYTES = 300;
const BLOCK_BYTES = 10e6;

/** Random, as weights nearly are, so that MongoDB cannot compress it. */
async function writeNoise(path: string, bytes: number): Promise<void> {
  const file = await open(path, 'w');
  for (let written = 0; written < bytes; written += BLOCK_BYTES) await file.write(randomBytes(BLOCK_BYTES));
  await file.close();
}

async function upAndDown({ url, token, pid, folder }: ServedHub): Promise<Record<string, number>> {
  const project = new Client({ url, token }).project('large');
  const { id } = await project.tasks.track({});
  const path = join(folder, 'checkpoint');
  await writeNoise(path, GIGABYTES * 1e9);
  const idle = peakMegabytesOf(pid);

  const startedAt = performance.now();
  const checkpoint = await project.attempt(id).saveCheckpoint({ step: 1, content: { path }, keep: 1 });
  const up = (performance.now() - startedAt) / 1000;
  await rm(path);
  const fetchedAt = performance.now();
  // The client checks the hash of what it gets.
  await project.blobs.download(checkpoint, path);
  const down = (performance.now() - fetchedAt) / 1000;
  return { "API's peak MB": peakMegabytesOf(pid), 'MB before': idle, 'seconds up': up, 'seconds down': down };
}

export function largeCheckpointWork(): ScoreWork {
  const name = `checkpoint of ${GIGABYTES} gb`;
  return {
    name,
    async measure() {
      const ours = await withServedHub(upAndDown);
      const ratio = MOST_MEGABYTES / ours["API's peak MB"]!;
      return {
        work: name,
        peer: 'a fixed limit',
        ratio,
        target: 1,
        met: ratio > 1,
        ours,
        theirs: { MB: MOST_MEGABYTES },
      };
    },
  };
}
