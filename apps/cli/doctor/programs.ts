import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { RuntimeInfo } from '#tensor';
import { taskEnvironment } from '../../runner/environment.ts';

const PROBE = fileURLToPath(new URL('probe.js', import.meta.url));
const TIMEOUT_SECONDS = 60;

/** What a program prints. If it fails, the error has its last words. */
export function outputOf(program: string, args: readonly string[], env = process.env): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = { env, timeout: TIMEOUT_SECONDS * 1000, killSignal: 'SIGKILL' } as const;
    execFile(program, args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const end = error.killed
        ? `no answer in ${TIMEOUT_SECONDS} s`
        : `it ended with ${error.signal ?? error.code}`;
      reject(new Error(stderr.trim().split('\n').at(-1)?.replace(/\.$/, '') || end));
    });
  });
}

/** Loads the addon in a task's environment, with the GPU of this UUID or with none. */
export async function probeAddon(addon: string, gpu?: string): Promise<RuntimeInfo> {
  const env = {
    ...taskEnvironment({ device: 'cpu', description: '', threads: 1 }, addon),
    CUDA_VISIBLE_DEVICES: gpu ?? '',
  };
  return JSON.parse(await outputOf(process.execPath, [PROBE, gpu ? 'cuda:0' : 'cpu'], env)) as RuntimeInfo;
}
