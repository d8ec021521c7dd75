import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { gpuUse } from './gpus.ts';
import { reportUse } from './resources.ts';
import { Family } from './script/family.ts';

const MIB = 2 ** 20;

function fakeNvidiaSmi(script) {
  const folder = mkdtempSync(join(tmpdir(), 'runyard-smi-'));
  writeFileSync(join(folder, 'nvidia-smi'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(folder, { recursive: true });
  });
}

it.for([
  ['echo "0, 0"', 0, 0],
  ['echo "[N/A], 12"', null, 12 * MIB],
  ['echo "No devices were found"; exit 6', null, null],
])('reads a GPU whose nvidia-smi does %s', async ([script, gpuShare, gpuMemoryBytes]) => {
  fakeNvidiaSmi(script);
  expect(await gpuUse('GPU-aa1')).toEqual({ gpuShare, gpuMemoryBytes });
});

it("samples a task's child processes and its GPU, and survives a refusal", async () => {
  fakeNvidiaSmi('[ "$3" = --id=GPU-aa1 ] && echo "37, 2048"');
  const work = 'globalThis.held = Buffer.alloc(100 * 2 ** 20, 1); console.log(); for (;;);';
  const leader = spawn('sh', ['-c', '"$0" -e "$1" & wait', process.execPath, work], { detached: true });
  onTestFinished(() => void process.kill(-leader.pid, 'SIGKILL'));
  await once(leader.stdout, 'data');
  const sample = await new Promise((resolve) => {
    const addResourceSample = async (sent) => {
      resolve(sent);
      throw new Error('Refused.');
    };
    const execution = {
      claim: { task: { id: 'task' } },
      context: { slot: { gpu: { uuid: 'GPU-aa1' } } },
      connect: () => ({ attempt: () => ({ addResourceSample }) }),
    };
    reportUse(new Family(leader.pid), execution, once(leader, 'exit'));
  });
  expect(sample).toMatchObject({ gpuShare: 0.37, gpuMemoryBytes: 2048 * MIB });
  expect(sample.cores).toBeGreaterThan(0);
  expect(sample.cores).toBeLessThan(1.5);
  expect(sample.memoryBytes).toBeGreaterThan(100 * MIB);
  expect(sample.memoryBytes).toBeLessThan(200 * MIB);
});
