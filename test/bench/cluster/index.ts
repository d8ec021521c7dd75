/** A hub with a runner beside it and another across a cable, as on two machines. */
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Client } from '#client';
import { LOOPBACK, packageFolder, supervise, type Supervised } from '#local';
import { joinedNetworks, NEAR_ADDRESS } from './networks.ts';

const RUNYARD = join(packageFolder(), 'apps', 'cli', 'runyard.js');
const PORT = 7420;

/** A socket file crosses namespaces, so it carries this process's requests to the hub. */
const RELAY = `
const net = require('node:net');
net.createServer((near) => {
  const hub = net.connect(${PORT}, '${LOOPBACK}');
  for (const [from, to] of [[near, hub], [hub, near]]) from.on('error', () => to.destroy()).pipe(to);
}).listen(process.argv[1], () => console.log('ready'));`;

type Side = 'near' | 'far';

export interface ClusterOptions {
  /** More flags for both runners. By default each has one slot of one thread. */
  runnerFlags?: string[];
  /** More variables for each runner. */
  env?: Partial<Record<Side, NodeJS.ProcessEnv>>;
}

export interface Cluster {
  client: Client;
  /** Runs `runyard` against the hub, and gives what it printed. It rejects if the command fails. */
  runyard(args: string[], folder?: string): Promise<{ stdout: string; stderr: string }>;
  /** `near` reaches the hub by the loopback, and has rank 1 in a group of two. */
  runners: Record<Side, { process: Supervised; home: string }>;
  stop(): Promise<void>;
}

/** Needs `canMakeNetworks()`. */
export async function startCluster({ runnerFlags = [], env = {} }: ClusterOptions = {}): Promise<Cluster> {
  const folder = await mkdtemp(join(tmpdir(), 'runyard-cluster-'));
  const networks = await joinedNetworks();
  const token = randomUUID();
  const outer = Object.entries(process.env).filter(([name]) => !/^RUNYARD_(\w+_)?URL$/.test(name));
  const common = { ...Object.fromEntries(outer), RUNYARD_TOKEN: token, RUNYARD_HOME: join(folder, 'hub') };
  const started: Supervised[] = [];
  const socketFile = join(folder, 'hub.socket');
  const relay = createServer((own) => {
    const hub = connect(socketFile);
    own.on('error', () => hub.destroy()).pipe(hub);
    hub.on('error', () => own.destroy()).pipe(own);
  }).unref();

  async function stop(): Promise<void> {
    relay.close();
    for (const each of started.toReversed()) await each.stop();
    await networks.stop();
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  /** Each of these programs prints once it is ready. */
  async function start(side: Side, args: string[], more: NodeJS.ProcessEnv = {}): Promise<Supervised> {
    const [program, ...through] = networks[side];
    const running = supervise(program!, [...through, process.execPath, ...args], {
      env: { ...common, ...more },
      stdio: ['ignore', 'pipe', 'pipe'],
      graceSeconds: 20,
    });
    started.push(running);
    let errors = '';
    running.child.stderr!.on('data', (text) => (errors += text));
    const outcome = await Promise.race([once(running.child.stdout!, 'data'), running.ended]);
    if (!Array.isArray(outcome)) throw new Error(`${args.join(' ')} did not start. ${errors}`);
    return running;
  }

  async function startRunner(side: Side, host: string): Promise<Cluster['runners'][Side]> {
    const home = join(folder, side);
    const flags = ['--name', side, '--cpu', '--slots', '1', '--threads', '1', '--drain-seconds', '0'];
    const own = { RUNYARD_HOME: home, RUNYARD_URL: `http://${host}:${PORT}`, ...env[side] };
    return { home, process: await start(side, [RUNYARD, 'runner', ...flags, ...runnerFlags, '--json'], own) };
  }

  try {
    await start('near', ['-e', RELAY, socketFile]);
    await start('near', [RUNYARD, 'serve', '--host', '0.0.0.0', '--redis-host', '0.0.0.0', '--json']);
    const [near, far] = await Promise.all([startRunner('near', LOOPBACK), startRunner('far', NEAR_ADDRESS)]);
    await once(relay.listen(0, LOOPBACK), 'listening');
    const url = `http://${LOOPBACK}:${(relay.address() as AddressInfo).port}`;
    return {
      client: new Client({ url, token }),
      runyard: (args, cwd) =>
        promisify(execFile)(process.execPath, [RUNYARD, ...args], {
          cwd,
          env: { ...common, RUNYARD_URL: url },
        }),
      runners: { near, far },
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
