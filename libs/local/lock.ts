import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { SetupError } from './errors.ts';
import { requireProgram } from './programs.ts';

/** A lock on a file. The kernel frees it when its holders die, so it is never stale. */
export interface Lock {
  /** A child that inherits this descriptor holds the lock too. */
  fd: number;
  release(): void;
}

type Mode = 'exclusive' | 'shared';

const BUSY = 75;

export function requireFlock(): string {
  return requireProgram('flock', 'lock its folders', 'util-linux');
}

// Node has no flock(2). The lock belongs to the open file, so it outlasts the flock(1) that took it for us.
async function flock(path: string, flags: string[], signal?: AbortSignal): Promise<Lock | undefined> {
  const program = requireFlock();
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const fd = openSync(path, 'a', 0o600);
  let open = true;
  const release = (): void => {
    if (open) closeSync(fd);
    open = false;
  };
  try {
    const child = spawn(program, [...flags, '--conflict-exit-code', String(BUSY), '3'], {
      stdio: ['ignore', 'ignore', 'ignore', fd],
      // Out of the terminal's reach, or Ctrl-C would look like a failure to lock.
      detached: true,
      signal,
    });
    const [code] = await once(child, 'exit');
    if (code === 0) return { fd, release };
    if (code !== BUSY) throw new SetupError(`Could not lock ${path}. Use a file system that has locks.`);
  } catch (error) {
    release();
    throw error;
  }
  release();
  return undefined;
}

/** The lock, or undefined if another still holds it after `waitSeconds`. */
export function tryLock(path: string, mode: Mode = 'exclusive', waitSeconds = 0): Promise<Lock | undefined> {
  return flock(path, [`--${mode}`, '--timeout', String(waitSeconds)]);
}

export async function waitForLock(path: string, mode: Mode, signal?: AbortSignal): Promise<Lock> {
  for (;;) {
    // In rounds, so that the waiting flock(1) soon ends if this process is killed.
    const lock = await flock(path, [`--${mode}`, '--timeout', '2'], signal);
    if (lock) return lock;
  }
}
