import { spawn } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { assert, onTestFinished } from 'vitest';
import { packageFolder } from '#local';
import { isAlive, processInfo, until } from '#local/testing';

const RUNYARD = join(packageFolder(), 'apps/cli/runyard.js');

const OUTER_SETTINGS = /^(RUNYARD_(HOME|URL|TOKEN|MONGO_URL|REDIS_URL)|NODE_OPTIONS|npm_.*)$/;

export interface Launch {
  env?: NodeJS.ProcessEnv;
  /** A program that runs the command, with its arguments. */
  through?: string[];
  input?: string;
}

/** The standard output of a command that must succeed. */
export async function outputOf(command: ReturnType<Sandbox['spawn']>): Promise<string> {
  assert.equal(await command.ended, 0, command.stderr);
  return command.stdout;
}

function workingFolder(pid: number) {
  try {
    return readlinkSync(`/proc/${pid}/cwd`);
  } catch {
    return '';
  }
}

/** A user's machine in small: a working folder, a home, and the processes started in them. */
export class Sandbox {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), 'runyard-e2e-')));
  readonly home = join(this.folder, 'home');

  /** One that is cleared away after the current test. */
  static forTest() {
    const sandbox = new Sandbox();
    onTestFinished(() => sandbox.remove());
    return sandbox;
  }

  write(name: string, content: string | Buffer | object, mode?: number) {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(path, isRaw ? content : JSON.stringify(content), { mode });
    return path;
  }

  /** Starts a program in a process group of its own, as a shell does. */
  spawn(words: string[], { env, through = [], input }: Launch = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !OUTER_SETTINGS.test(name));
    const [program, ...args] = [...through, ...words];
    const child = spawn(program!, args, {
      cwd: this.folder,
      detached: true,
      env: { ...Object.fromEntries(inherited), RUNYARD_HOME: this.home, CUDA_VISIBLE_DEVICES: '', ...env },
    });
    child.stdin.end(input);
    const command = {
      pid: child.pid!,
      stdout: '',
      stderr: '',
      code: undefined as number | null | undefined,
      ended: new Promise<number | null>((resolve) =>
        child.on('close', (code) => resolve((command.code = code))),
      ),
      /** To its whole group, as a terminal sends Ctrl-C. */
      signal: (signal: NodeJS.Signals) => process.kill(-child.pid!, signal),
    };
    child.stdout.setEncoding('utf8').on('data', (text) => (command.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (command.stderr += text));
    return command;
  }

  start(args: string[], launch?: Launch) {
    return this.spawn([process.execPath, RUNYARD, ...args], launch);
  }

  async run(args: string[], launch?: Launch) {
    const command = this.start(args, launch);
    await command.ended;
    return command;
  }

  /** The one JSON value of a command that must succeed. */
  async json(args: string[], launch?: Launch) {
    return JSON.parse(await outputOf(this.start([...args, '--json'], launch)));
  }

  /** Starts `up`, `serve` or `runner`, and waits until it reports that it is ready. */
  async serve(args: string[], launch?: Launch) {
    const command = this.start([...args, '--json'], launch);
    await until(() => command.code !== undefined || command.stdout.endsWith('\n}\n'));
    if (command.stdout.startsWith('{\n  "error"')) await command.ended;
    assert.isUndefined(command.code, command.stderr + command.stdout);
    return Object.assign(command, { report: JSON.parse(command.stdout) });
  }

  /** All that was started here and still runs. Orphans count too, since they keep their working folder. */
  processes() {
    return readdirSync('/proc')
      .filter((entry) => /^\d+$/.test(entry))
      .map(Number)
      .filter((pid) => `${workingFolder(pid)}/`.startsWith(`${this.folder}/`) && isAlive(pid))
      .map((pid) => ({ pid, command: processInfo(pid).command }));
  }

  async remove() {
    await until(() => {
      const left = this.processes();
      for (const { pid } of left) {
        try {
          process.kill(pid, 'SIGKILL');
        } catch {
          // It ended by itself.
        }
      }
      return left.length === 0;
    });
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
