/** The real commands, with a stack of their own in a scratch folder. */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { packageFolder } from '#local';

const OUTER_SETTINGS = /^RUNYARD_(URL|TOKEN|MONGO_URL|REDIS_URL)$/;

export function start(folder: string, args: string[]): ChildProcessWithoutNullStreams {
  const inherited = Object.entries(process.env).filter(([name]) => !OUTER_SETTINGS.test(name));
  return spawn(process.execPath, [join(packageFolder(), 'apps/cli/runyard.js'), ...args, '--json'], {
    cwd: folder,
    env: { ...Object.fromEntries(inherited), RUNYARD_HOME: join(folder, 'home') },
  });
}

export async function outputOf(command: ChildProcessWithoutNullStreams): Promise<string> {
  const [output, errors] = await Promise.all([
    text(command.stdout),
    text(command.stderr),
    once(command, 'close'),
  ]);
  if (command.exitCode === 0) return output;
  throw new Error(`${command.spawnargs.slice(2).join(' ')} failed:\n${errors}${output}`);
}

/** Is given the folder, the id of the command's process, and the JSON that it printed when it was ready. */
type Use<Result> = (folder: string, pid: number, report: string) => Promise<Result>;

export function withStack<Result>(threads: number, use: Use<Result>): Promise<Result> {
  return withCommand(['up', '--port', '0', '--slots', '1', '--threads', String(threads)], use);
}

export async function withCommand<Result>(args: string[], use: Use<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'runyard-bench-'));
  const up = start(folder, args);
  const [ready, ended] = [once(up.stdout, 'data'), outputOf(up)];
  try {
    return await use(folder, up.pid!, String(await Promise.race([ready, ended])));
  } finally {
    up.kill('SIGTERM');
    await ended.catch(() => {});
    await rm(folder, { recursive: true, force: true });
  }
}
