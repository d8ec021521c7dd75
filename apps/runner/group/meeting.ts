import { setTimeout as sleep } from 'node:timers/promises';
import { type Arrival, Client } from '#client';
import { LOOPBACK } from '#local';
import type { WorkerGroup } from '#train';
import type { Execution } from '../execution.ts';
import { addressAmong, addressToward, freePort, interfaceOf, networkId } from './addresses.ts';

const FIRST_PAUSE_MS = 20;
const LONGEST_PAUSE_MS = 500;

/**
 * Waits until every worker has its inputs, and settles where they meet. No process starts before, so a slow
 * download runs into no process group's time-out. Undefined for a task with one worker.
 */
export async function meetWorkers({
  claim,
  context,
  output,
  stop,
}: Execution): Promise<WorkerGroup | undefined> {
  const { rank, task } = claim;
  if (task.workers === 1) return undefined;
  const { url, token, groupAddress } = context;
  const { runners } = new Client({ url, token, retrySeconds: Infinity, signal: stop });

  async function until<Found>(
    own: Arrival,
    find: (all: (Arrival | null)[]) => Found | undefined,
  ): Promise<Found> {
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const found = find((await runners.meet(claim, own)).arrivals);
      if (found) return found;
      await sleep(pause, undefined, { signal: stop });
    }
  }

  const guess = {
    network: networkId(),
    address: groupAddress ?? (await addressToward(new URL(url).hostname)) ?? LOOPBACK,
  };
  const everyone = await until(guess, (all) => (all.every((each) => each !== null) ? all : undefined));
  const address = groupAddress ?? (await addressAmong(guess, everyone));
  const own = rank === 0 ? { ...guess, address, port: await freePort() } : guess;
  const { host, port } = await until(own, ([first]) =>
    first?.port ? { host: first.address, port: first.port } : undefined,
  );
  output.print('system', `Worker ${rank} is at ${address}, and meets the others at ${host}, port ${port}.`);
  return { rank, size: task.workers, host, port, networkInterface: interfaceOf(address) };
}

/** What `torch.distributed.init_process_group()` reads. */
export function torchVariables({ rank, size, host, port, networkInterface }: WorkerGroup): NodeJS.ProcessEnv {
  return {
    RANK: String(rank),
    WORLD_SIZE: String(size),
    MASTER_ADDR: host,
    MASTER_PORT: String(port),
    // Each worker sees one GPU and has its own folder, so each is a node to itself.
    LOCAL_RANK: '0',
    LOCAL_WORLD_SIZE: '1',
    GROUP_RANK: String(rank),
    GLOO_SOCKET_IFNAME: networkInterface,
    NCCL_SOCKET_IFNAME: process.env.NCCL_SOCKET_IFNAME ?? (networkInterface && `=${networkInterface}`),
  };
}
