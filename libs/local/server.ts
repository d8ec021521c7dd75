import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, renameSync, statfsSync } from 'node:fs';
import { type AddressInfo, createServer, isIPv6 } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from './errors.ts';
import { type Lock, tryLock } from './lock.ts';
import { describeExit, type Exit, supervise, type Supervised } from './supervise.ts';

export interface ServerOptions {
  /** Holds the server's data, password and log. */
  folder: string;
  /** A free one by default. */
  port?: number;
  /** Loopback by default. */
  host?: string;
}

export interface Server {
  /** With the password. */
  url: string;
  /** Resolves, with a sentence on why, if the server ends without being stopped. */
  crashed: Promise<string>;
  stop(): Promise<void>;
}

interface ServerProgram {
  title: string;
  path: string;
  /** What its log says once it listens. */
  ready: RegExp;
  args(port: number): Promise<string[]>;
}

type Listening = Omit<Server, 'url'> & { port: number };

export const LOOPBACK = '127.0.0.1';
const GRACE_SECONDS = 30;
const START_SECONDS = 300;
const PORT_TRIES = 5;
/** MongoDB takes this much at once. */
const JOURNAL_FILE_BYTES = 105e6;

/** The host for a URL that reaches, from this machine, a server bound to `host`. */
export function urlHost(host: string): string {
  if (host === '0.0.0.0' || host === '::') return LOOPBACK;
  return isIPv6(host) ? `[${host}]` : host;
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, LOOPBACK);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** The server's log cannot tell, since it is on the same disk. */
function fullDisk(folder: string): string | undefined {
  if (!existsSync(folder)) return undefined;
  const { bavail, bsize } = statfsSync(folder);
  if (bavail * bsize > JOURNAL_FILE_BYTES) return undefined;
  return `The disk of ${folder} is full. Make room on it and start again: what was stored is kept.`;
}

function spawnLogged(path: string, args: string[], log: string, lock: Lock): Supervised {
  if (existsSync(log)) renameSync(log, `${log}.previous`);
  const output = openSync(log, 'a', 0o600);
  try {
    // The server holds the lock too, so that after our own crash the next start waits for it to shut down.
    return supervise(path, args, { stdio: ['ignore', output, output, lock.fd], graceSeconds: GRACE_SECONDS });
  } finally {
    closeSync(output);
  }
}

/** How the server ended, or undefined once it listens. Its log tells, since a stranger may answer on the port. */
async function exitBeforeReady(server: Supervised, ready: RegExp, log: string): Promise<Exit | undefined> {
  const deadline = Date.now() + START_SECONDS * 1000;
  while (!ready.test(readFileSync(log, 'utf8'))) {
    const exit = await Promise.race([server.ended, sleep(15, undefined)]);
    if (exit) return exit;
    if (Date.now() > deadline) return server.stop();
  }
  return undefined;
}

async function listen(program: ServerProgram, options: ServerOptions, lock: Lock): Promise<Listening> {
  const log = join(options.folder, 'server.log');
  for (let tries = 1; ; tries++) {
    const port = options.port || (await freePort());
    const server = spawnLogged(program.path, await program.args(port), log, lock);
    const exit = await exitBeforeReady(server, program.ready, log);
    if (!exit) {
      let stopping = false;
      const crashed = new Promise<string>((resolve) => {
        void server.ended.then(
          (end) =>
            stopping ||
            resolve(`${program.title} ${describeExit(end)}. ${fullDisk(options.folder) ?? `See ${log}.`}`),
        );
      });
      const stop = async (): Promise<void> => {
        stopping = true;
        await server.stop();
      };
      return { port, crashed, stop };
    }

    const output = readFileSync(log, 'utf8');
    if (!/Address already in use/i.test(output)) {
      const fix = output.includes('error while loading shared libraries')
        ? 'Install the library it names (on Debian 12: apt install libssl3 libcurl4 liblzma5).'
        : (fullDisk(options.folder) ?? `Its whole log is ${log}.`);
      const lastLines = output.trimEnd().split('\n').slice(-5).join('\n');
      throw new SetupError(`${program.title} ${describeExit(exit)} while starting. ${fix}\n${lastLines}`);
    }
    if (options.port || tries === PORT_TRIES) {
      throw new SetupError(`${program.title} cannot listen on port ${port}: it is in use. Choose another.`);
    }
  }
}

/** Starts a server as the only user of its folder, and waits until it listens. */
export async function launch(program: ServerProgram, options: ServerOptions): Promise<Listening> {
  const lock = await tryLock(join(options.folder, 'server.lock'), 'exclusive', GRACE_SECONDS + 5);
  if (!lock) {
    throw new SetupError(`Another ${program.title} uses ${options.folder}. Stop it, or use another folder.`);
  }
  return listen(program, options, lock).finally(lock.release);
}
