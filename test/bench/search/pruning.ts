/** One sweep on Cora in full and under ASHA, through a real API and runner. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { Client, type ProjectClient } from '#client';
import { packageFolder } from '#local';
import { pathOf } from '../datasets.ts';

const RUNYARD = join(packageFolder(), 'apps', 'cli', 'runyard.js');
const TRIALS = 40;

export interface Outcome {
  /** Of the sweep's best model, on validation. */
  accuracy: number;
  epochs: number;
}

/** The model keeps its default early stopping, so the full sweep is no straw man. */
async function runSweep(project: ProjectClient, seed: number, pruner?: string): Promise<Outcome> {
  const space = {
    lr: { min: 1e-4, max: 0.1, log: true },
    weight_decay: { min: 1e-6, max: 0.01, log: true },
    dropout: { min: 0, max: 0.8 },
    hidden: { values: [16, 32, 64] },
  };
  const { id } = await project.sweeps.create({
    recipe: 'node-classification',
    dataset: 'cora',
    params: { model: 'gcn' },
    // One at a time, so that the result does not depend on the machine.
    search: { algorithm: 'random', seed, trials: TRIALS, concurrency: 1, space, pruner },
  });
  const { best, counts } = await project.sweeps.waitFor(id);
  if (!best || counts.succeeded + counts.pruned < TRIALS)
    throw new Error(`The sweep ended with ${JSON.stringify(counts)}.`);
  let epochs = 0;
  for await (const task of project.tasks.all({ where: { sweepId: id } }))
    epochs += task.summaries.epoch_seconds!.lastStep;
  return { accuracy: best.metrics.val_accuracy!, epochs };
}

async function reportOf(output: Readable): Promise<{ url: string; tokenFile: string }> {
  let text = '';
  for await (const chunk of output.iterator({ destroyOnReturn: false })) {
    text += chunk;
    if (text.endsWith('\n}\n')) return JSON.parse(text);
  }
  throw new Error('`runyard up` stopped. Its own message is above.');
}

export async function compareAsha(seed: number): Promise<{ asha: Outcome; full: Outcome }> {
  const home = await mkdtemp(join(tmpdir(), 'runyard-bench-'));
  const inherited = Object.entries(process.env).filter(([name]) => !/^RUNYARD_(\w*URL|TOKEN)$/.test(name));
  const env = { ...Object.fromEntries(inherited), RUNYARD_HOME: home };
  const args = [RUNYARD, 'up', '--port', '0', '--slots', '1', '--threads', '1', '--json'];
  const stack = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const ended = once(stack, 'exit');
  try {
    const { url, tokenFile } = await reportOf(stack.stdout);
    await promisify(execFile)(
      process.execPath,
      [RUNYARD, 'dataset', 'add', 'cora', pathOf('cora'), '--project', 'bench'],
      { env },
    );
    const project = new Client({ url, token: (await readFile(tokenFile, 'utf8')).trim() }).project('bench');
    return { asha: await runSweep(project, seed, 'asha'), full: await runSweep(project, seed) };
  } finally {
    stack.kill();
    await ended;
    await rm(home, { recursive: true });
  }
}
