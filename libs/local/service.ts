import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode, SetupError } from './errors.ts';
import { tryLock, waitForLock } from './lock.ts';
import { homeFolder } from './settings.ts';

/** What the process that provides a service tells the others. */
export interface Announcement<Info> {
  pid: number;
  /** Whether it ends with its last user. */
  temporary: boolean;
  info: Info;
}

export interface Running<Info> {
  info: Info;
  /** Resolves, with a sentence on why, if it cannot go on. */
  crashed: Promise<string>;
  stop(): Promise<void>;
}

interface Host {
  /** Slow set-up, done by the joining process so that its user sees the progress. */
  prepare(): Promise<unknown>;
  /** Arguments for Node: a script that calls `host`. */
  args: string[];
}

type Report = { failure?: string };

const POLL_SECONDS = 0.1;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/**
 * Something that all commands on one home share, and of which at most one runs.
 *
 * Its provider holds the owner lock, and each user holds the users lock shared. A temporary provider is a
 * process apart from the command that started it, so it can serve a later command after the first has ended.
 * It ends once it gets the users lock exclusively, which also holds back new users until it is gone.
 */
export class Service<Info> {
  readonly #ownerLock: string;
  readonly #usersLock: string;
  readonly #announcement: string;
  readonly #log: string;

  constructor(name: string, home = homeFolder()) {
    this.#ownerLock = join(home, 'run', `${name}.owner`);
    this.#usersLock = join(home, 'run', `${name}.users`);
    this.#announcement = join(home, 'run', `${name}.json`);
    this.#log = join(home, 'logs', `${name}.log`);
  }

  /** The provider, if one is ready. */
  async find(): Promise<Announcement<Info> | undefined> {
    const found = this.#read();
    // After a reboot, the process id in a stale announcement may be anyone's.
    const free = found && (await tryLock(this.#ownerLock, 'shared'));
    free?.release();
    return free ? undefined : found;
  }

  /** Uses the service until `leave`, starting a temporary provider if there is none. */
  async join(host: Host): Promise<Announcement<Info> & { leave(): Promise<void> }> {
    const membership = await waitForLock(this.#usersLock, 'shared');
    try {
      for (;;) {
        const found = await this.find();
        if (found) {
          const leave = async (): Promise<void> => {
            membership.release();
            if (found.temporary) await this.#endIfUnused();
          };
          return { ...found, leave };
        }
        const owner = await tryLock(this.#ownerLock, 'exclusive', POLL_SECONDS);
        if (owner) await this.#spawnHost(host, owner.fd).finally(owner.release);
      }
    } catch (error) {
      membership.release();
      throw error;
    }
  }

  /** Provides the service from this process. `onBusy` hears of a provider in the way, and may throw. */
  async provide(
    start: () => Promise<Running<Info>>,
    onBusy: (other: Announcement<Info>) => void,
  ): Promise<Running<Info>> {
    for (;;) {
      const owner = await tryLock(this.#ownerLock, 'exclusive', POLL_SECONDS);
      if (!owner) {
        const other = this.#read();
        if (other) onBusy(other);
        continue;
      }
      try {
        const running = await this.#startAndAnnounce(start, false);
        return { ...running, stop: () => running.stop().finally(owner.release) };
      } catch (error) {
        owner.release();
        throw error;
      }
    }
  }

  /** The whole life of a temporary provider's process, which has inherited the owner lock. */
  async host(start: () => Promise<Running<Info>>): Promise<void> {
    // The command that started us may be gone, and then nobody needs the report.
    const report = (message: Report): void => void process.send?.(message, () => {});
    const done = new AbortController();
    const terminated = new Promise<void>((resolve) => process.on('SIGTERM', () => resolve()));
    let running: Running<Info>;
    try {
      running = await this.#startAndAnnounce(start, true);
    } catch (error) {
      report({ failure: error instanceof Error ? error.message : String(error) });
      throw error;
    }
    report({});
    const unused = waitForLock(this.#usersLock, 'exclusive', done.signal).catch(() => {});
    const reason = await Promise.race([unused, terminated, running.crashed]);
    if (typeof reason === 'string') console.error(reason);
    done.abort();
    await running.stop();
  }

  async #startAndAnnounce(start: () => Promise<Running<Info>>, temporary: boolean): Promise<Running<Info>> {
    const withdraw = (): void => rmSync(this.#announcement, { force: true });
    withdraw();
    const running = await start();
    const announcement: Announcement<Info> = { pid: process.pid, temporary, info: running.info };
    writeFileSync(`${this.#announcement}.draft`, JSON.stringify(announcement), { mode: 0o600 });
    renameSync(`${this.#announcement}.draft`, this.#announcement);
    const stop = (): Promise<void> => {
      withdraw();
      return running.stop();
    };
    return { ...running, stop };
  }

  #read(): Announcement<Info> | undefined {
    try {
      const announcement = JSON.parse(readFileSync(this.#announcement, 'utf8')) as Announcement<Info>;
      return isRunning(announcement.pid) ? announcement : undefined;
    } catch (error) {
      // A power cut can leave the file empty.
      if (hasCode(error, 'ENOENT') || error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  async #spawnHost({ prepare, args }: Host, ownerLock: number): Promise<void> {
    rmSync(this.#announcement, { force: true });
    await prepare();
    mkdirSync(join(this.#log, '..'), { recursive: true, mode: 0o700 });
    const log = openSync(this.#log, 'w', 0o600);
    // Detached, so that one command's Ctrl-C does not end it under another.
    const child = spawn(process.execPath, args, {
      detached: true,
      stdio: ['ignore', log, log, 'ipc', ownerLock],
    });
    closeSync(log);
    const exited = once(child, 'exit');
    const { failure } = await new Promise<Report>((resolve) => {
      child.once('message', resolve);
      child.once('disconnect', () => resolve({ failure: `A start-up failed. See ${this.#log}.` }));
    });
    if (child.connected) child.disconnect();
    if (failure === undefined) return child.unref();
    await exited;
    throw new SetupError(failure);
  }

  /** So that nothing is left running when the last command returns. */
  async #endIfUnused(): Promise<void> {
    const alone = await tryLock(this.#usersLock);
    if (!alone) {
      // Held by other users, and then this returns at once, or by the provider until it has exited.
      (await waitForLock(this.#usersLock, 'shared')).release();
      return;
    }
    try {
      const provider = await this.find();
      if (!provider?.temporary) return;
      process.kill(provider.pid, 'SIGTERM');
      // Not for ever: a foreground provider may be next in line for the lock.
      while (isRunning(provider.pid)) {
        const free = await tryLock(this.#ownerLock, 'shared', POLL_SECONDS);
        if (free) return free.release();
      }
    } finally {
      alone.release();
    }
  }
}
