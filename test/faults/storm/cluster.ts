import { randomInt, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Client } from '#client';
import { startMongo, startRedis } from '#local';
import { descendants, processInfo } from '#local/testing';
import { probeIn } from '../../e2e/harness/hub.ts';
import type { Sandbox } from '../../e2e/harness/sandbox.ts';
import { Link } from './link.ts';

export const LEASE_SECONDS = 4;
export const SLOTS = 2;

/** A process that can be started again after it was killed. */
export interface Member {
  pid: number;
  ended: Promise<unknown>;
  /** Whether a fault has it at present. */
  isBusy?: boolean;
  start(): Promise<void>;
}

/** Below the ports that the kernel hands out, so that none is taken while its server is down. */
const quietPort = () => randomInt(20_000, 32_000);

async function databaseServer(start: typeof startMongo, folder: string) {
  const port = quietPort();
  const member = {
    port,
    url: '',
    pid: 0,
    ended: Promise.resolve(''),
    stop: async () => {},
    async start() {
      const { url, crashed, stop } = await start({ folder, port });
      const pid = descendants().find((each) =>
        new RegExp(`(port=|:)${port}\\b`).test(processInfo(each).command),
      )!;
      Object.assign(member, { url, pid, ended: crashed, stop });
    },
  };
  await member.start();
  return member;
}

async function daemon(sandbox: Sandbox, args: string[], env: NodeJS.ProcessEnv) {
  const lives: Awaited<ReturnType<Sandbox['serve']>>[] = [];
  const member = {
    lives,
    get now() {
      return lives.at(-1)!;
    },
    get pid() {
      return member.now.pid;
    },
    get ended() {
      return member.now.ended;
    },
    /** As a service manager would, it tries again if what it needs is down. */
    async start() {
      for (let tries = 1; ; tries++) {
        try {
          return void lives.push(await sandbox.serve(args, { env }));
        } catch (error) {
          if (tries === 20 || !/Cannot (connect|reach)|cannot reach/.test(String(error))) throw error;
        }
      }
    },
  };
  await member.start();
  return member;
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>;

/** MongoDB, Redis, two APIs, and three runners that each have a network of their own. */
export async function startCluster(sandbox: Sandbox) {
  const token = randomUUID();
  const [mongo, redis] = await Promise.all([
    databaseServer(startMongo, join(sandbox.folder, 'mongodb')),
    databaseServer(startRedis, join(sandbox.folder, 'redis')),
  ]);
  const apis = await Promise.all(
    [1, 2].map((number) =>
      daemon(sandbox, ['serve', '--port', '0', '--lease-seconds', String(LEASE_SECONDS)], {
        RUNYARD_HOME: join(sandbox.folder, `api-${number}`),
        RUNYARD_MONGO_URL: mongo.url,
        RUNYARD_REDIS_URL: redis.url,
        RUNYARD_TOKEN: token,
      }),
    ),
  );
  const toApis = () => new Link(() => apis.map(({ now }) => Number(new URL(now.report.url).port))).open();
  const usersLink = await toApis();
  const url = `http://127.0.0.1:${usersLink.port}`;
  const client = new Client({ url, token, retrySeconds: 300 });
  const runnersToken = (await client.tokens.create({ name: 'runners', role: 'runner' })).token;

  const runners = await Promise.all(
    ['a', 'b', 'c'].map(async (name) => {
      const links = await Promise.all([toApis(), new Link(() => [redis.port]).open()]);
      const probe = probeIn(sandbox);
      const home = join(sandbox.folder, `runner-${name}`);
      const flags = ['--name', name, '--slots', String(SLOTS), '--threads', '1', '--allow-scripts'];
      const member = await daemon(sandbox, ['runner', ...flags], {
        ...probe.env,
        RUNYARD_HOME: home,
        RUNYARD_URL: `http://127.0.0.1:${links[0].port}`,
        RUNYARD_REDIS_URL: redis.url.replace(/\d+$/, String(links[1].port)),
        RUNYARD_TOKEN: runnersToken,
      });
      return Object.assign(member, { name, home, links, probe });
    }),
  );

  async function close() {
    for (const link of [usersLink, ...runners.flatMap(({ links }) => links)]) link.close();
    await Promise.all([mongo.stop(), redis.stop()]);
  }

  return {
    sandbox,
    mongo,
    redis,
    apis,
    runners,
    client,
    env: { RUNYARD_URL: url, RUNYARD_TOKEN: token },
    close,
  };
}
