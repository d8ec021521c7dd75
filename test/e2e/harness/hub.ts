import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { assert, onTestFinished } from 'vitest';
import { Client, type TaskRecord } from '#client';
import { until } from '#local/testing';
import { ADD_GRAPH, writeGraph } from './data.ts';
import type { Launch, Sandbox } from './sandbox.ts';

const PROBE = new URL('probe.js', import.meta.url);

interface JournalEntry {
  /** The task's process, and the child that it forked. */
  pids: number[];
  /** Those of earlier tasks that were alive when this one began. */
  survivors: number[];
  env: Record<string, string>;
  args: string[];
}

interface RunnerOptions {
  slots?: number | 'default';
  flags?: string[];
  brake?: boolean;
  env?: NodeJS.ProcessEnv;
  through?: string[];
}

/** The controls of probe.js, for the tasks of a command that is given `env`. */
export function probeIn(sandbox: Sandbox) {
  const name = randomUUID();
  const journal = sandbox.write(join(name, 'journal'), '');
  return {
    env: { TMPDIR: dirname(journal), NODE_OPTIONS: `--import=${PROBE}` },
    /** `brake` slows each epoch; `stubborn` makes a task fork a child that ignores SIGTERM. */
    set: (flag: 'brake' | 'stubborn') => sandbox.write(join(name, flag), ''),
    clear: (flag: 'brake' | 'stubborn') => rmSync(join(dirname(journal), flag)),
    journal: (): JournalEntry[] =>
      readFileSync(journal, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
  };
}

export function redisUrlOf({ home }: Sandbox) {
  const config = readFileSync(join(home, 'redis/redis.conf'), 'utf8');
  const value = (key: string) => new RegExp(`^${key} "(.*)"$`, 'm').exec(config)![1];
  return `redis://:${value('requirepass')}@127.0.0.1:${value('port')}`;
}

export function outcomes({ attempts }: TaskRecord) {
  return attempts.map(({ outcome }) => outcome);
}

export type Hub = Awaited<ReturnType<typeof startHub>>;

/** Runs `serve` or `up` on a free port, with the graph stored in the project `lab`. */
export async function startHub(sandbox: Sandbox, args: string[], launch?: Launch) {
  const command = await sandbox.serve([...args, '--port', '0'], launch);
  const url: string = command.report.url;
  const token = readFileSync(command.report.tokenFile, 'utf8').trim();
  const client = new Client({ url, token });
  const project = client.project('lab');
  const nodes = writeGraph(sandbox);
  const dataset = await sandbox.json(ADD_GRAPH);

  /** A runner with a home of its own, which ends with the current test. */
  async function addRunner(name: string, queue: string, options: RunnerOptions = {}) {
    const { slots = 1, flags = [], brake, env, through } = options;
    const probe = probeIn(sandbox);
    if (brake) probe.set('brake');
    const sizes = ['--threads', '1', ...(slots === 'default' ? [] : ['--slots', String(slots)])];
    const home = join(probe.env.TMPDIR, 'home');
    const runner = await sandbox.serve(['runner', '--name', name, '--queue', queue, ...sizes, ...flags], {
      env: { ...probe.env, RUNYARD_HOME: home, RUNYARD_URL: url, RUNYARD_TOKEN: token, ...env },
      through,
    });
    onTestFinished(async () => {
      if (runner.code === undefined) runner.signal('SIGKILL');
      await runner.ended;
    });
    return Object.assign(runner, { probe, home });
  }

  /** A task that this runner is running, once it has stored a checkpoint. */
  function checkpointedOn(name: string) {
    return until(async () => {
      const { items } = await project.tasks.list({ where: { status: 'running' } });
      const task = items.find(({ attempts }) => attempts.at(-1)?.runnerName === name);
      return task && (await project.tasks.checkpoints(task.id)).items.length > 0 && task;
    });
  }

  async function succeeded(id: string) {
    const task = await project.tasks.waitFor(id);
    assert.equal(task.status, 'succeeded', task.reason ?? '');
    return task;
  }

  async function trialsOf(sweepId: string) {
    await project.sweeps.waitFor(sweepId);
    return (await project.tasks.list({ where: { sweepId }, sort: 'trial' })).items;
  }

  async function consoleOf(id: string) {
    return (await project.tasks.logs(id)).items.map(({ text }) => text).join('\n');
  }

  return {
    command,
    url,
    token,
    client,
    project,
    nodes,
    dataset,
    addRunner,
    checkpointedOn,
    succeeded,
    trialsOf,
    consoleOf,
  };
}
