import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
  /** Set if the program could not be started at all. */
  error?: Error;
}

/** A program in a process group of its own, which cannot outlive this process. */
export interface Supervised {
  child: ChildProcess;
  /** Resolves once the program has ended and nothing is left of its group. */
  ended: Promise<Exit>;
  /** Sends the group SIGTERM, and SIGKILL after the grace period. */
  stop(): Promise<Exit>;
}

// Its input is a pipe that only this process holds, so the kernel ends it however we die.
// The first line names the group; a second says that the group is gone already.
const WATCHDOG = `
read -r group || exit 0
read -r _ && exit 0
kill -TERM "-$group"
ticks=$1
while [ "$ticks" -gt 0 ] && kill -0 "-$group"; do sleep 0.1; ticks=$((ticks - 1)); done
[ "$ticks" -gt 0 ] || kill -KILL "-$group"
[ -z "$2" ] || kill -KILL $(grep -lszxF -e "$2" /proc/[0-9]*/environ | cut -d/ -f3)`;

interface Options extends SpawnOptions {
  graceSeconds: number;
  /** A `NAME=value` that only this program has. If this process dies, it finds those that left the group. */
  mark?: string;
  /** When memory runs out, the kernel is to kill this program before its owner or a server. */
  expendable?: boolean;
}

function signalGroup(group: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-group, signal);
  } catch {
    return false;
  }
}

function isLiveMember(pid: string, group: number): boolean {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const [state, , itsGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return Number(itsGroup) === group && state !== 'Z';
  } catch {
    return false;
  }
}

function groupIsAlive(group: number): boolean {
  if (!signalGroup(group, 0)) return false;
  // Zombies take signals too, and stay for ever in a container whose first process does not reap them.
  if (process.platform !== 'linux') return true;
  return readdirSync('/proc').some((entry) => /^\d+$/.test(entry) && isLiveMember(entry, group));
}

function offerToKernel(pid: number): void {
  try {
    writeFileSync(`/proc/${pid}/oom_score_adj`, '1000');
  } catch {
    // It has ended already, or this is not Linux.
  }
}

function exitOf(child: ChildProcess): Promise<Exit> {
  return new Promise((resolve) => {
    child.once('exit', (code, signal) => resolve({ code, signal }));
    child.on('error', (error) => {
      if (child.pid === undefined) resolve({ code: null, signal: null, error });
    });
  });
}

export function supervise(
  command: string,
  args: readonly string[],
  { graceSeconds, mark = '', expendable, ...options }: Options,
): Supervised {
  const ticks = String(Math.ceil(graceSeconds * 10));
  const unmarked = Object.entries(options.env ?? process.env).filter((entry) => entry.join('=') !== mark);
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG, 'runyard-watchdog', ticks, mark], {
    detached: true,
    env: Object.fromEntries(unmarked),
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const watchdogExit = exitOf(watchdog);
  // A watchdog that someone killed must not take its owner down with EPIPE.
  watchdog.stdin.on('error', () => {});

  const child = spawn(command, args, { ...options, detached: true });
  const group = child.pid;
  if (group !== undefined) watchdog.stdin.write(`${group}\n`);

  if (group !== undefined && expendable) offerToKernel(group);

  let gone = group === undefined;
  let killTimer: NodeJS.Timeout | undefined;
  const terminate = (): void => {
    if (gone || killTimer || group === undefined) return;
    signalGroup(group, 'SIGTERM');
    killTimer = setTimeout(() => signalGroup(group, 'SIGKILL'), graceSeconds * 1000);
  };

  const ended = exitOf(child).then(async (exit) => {
    terminate();
    while (group !== undefined && groupIsAlive(group)) await sleep(25);
    gone = true;
    clearTimeout(killTimer);
    watchdog.stdin.end(group === undefined ? '' : 'gone\n');
    await watchdogExit;
    return exit;
  });

  return {
    child,
    ended,
    stop() {
      terminate();
      return ended;
    },
  };
}

/** Completes "The program ...". */
export function describeExit({ code, signal, error }: Exit): string {
  if (error) return `could not be started (${error.message})`;
  return signal ? `was killed by ${signal}` : `exited with code ${code}`;
}
