import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { packageFolder } from '../settings.ts';

/** A folder that is removed after the current test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'runyard-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Waits until `check` gives something truthy, and returns that. */
export function until<T>(check: () => T | Promise<T>, timeout = 50_000) {
  return vi.waitUntil(check, { timeout, interval: 25 });
}

function readProc(pid: number | string, file: string) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

export function isAlive(pid: number) {
  return /^State:\s+[^ZX\s]/m.test(readProc(pid, 'status'));
}

export function processInfo(pid: number) {
  const entries = readProc(pid, 'environ')
    .split('\0')
    .map((entry) => [entry.slice(0, entry.indexOf('=')), entry.slice(entry.indexOf('=') + 1)]);
  return {
    pid,
    command: readProc(pid, 'cmdline').replaceAll('\0', ' '),
    env: Object.fromEntries(entries) as Record<string, string>,
  };
}

/** The live descendants of this process. */
export function descendants(root = process.pid): number[] {
  const children = readdirSync('/proc')
    .filter((entry) => /^\d+$/.test(entry))
    .filter((pid) => readProc(pid, 'status').includes(`\nPPid:\t${root}\n`))
    .map(Number);
  return children.flatMap((pid) => [pid, ...descendants(pid)]).filter(isAlive);
}

/** Runs code in a new Node process, with the compiled library in scope as `local`. */
export function inOtherProcess(code: string, env: NodeJS.ProcessEnv = {}) {
  const library = pathToFileURL(join(packageFolder(), 'dist/libs/local/index.js'));
  const child = spawn(
    process.execPath,
    ['--input-type=module', '-e', `import * as local from '${library}'; ${code}`],
    { env: { ...process.env, ...env } },
  );
  const result = { child, stdout: '', closed: new Promise((resolve) => child.on('close', resolve)) };
  child.stdout.on('data', (text) => (result.stdout += text));
  onTestFinished(() => void child.kill('SIGKILL'));
  return result;
}
