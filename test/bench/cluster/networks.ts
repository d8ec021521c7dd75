/** Two network namespaces with a cable between them. Neither reaches this machine's network. */
import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { supervise, type Supervised } from '#local';

export const NEAR_ADDRESS = '192.0.2.1';
export const FAR_ADDRESS = '192.0.2.2';
export const NO_NAMESPACES = 'network namespaces are not permitted, or ip is missing';

const NEW_NETWORK = ['unshare', '--map-root-user', '--net'];
const ADD_CABLE = 'ip link add near type veth peer name far';

/** Each side is a program, with its arguments, that runs a command there. */
export interface Networks {
  near: string[];
  far: string[];
  stop(): Promise<unknown>;
}

export function canMakeNetworks(): boolean {
  return spawnSync(NEW_NETWORK[0]!, [...NEW_NETWORK.slice(1), ...ADD_CABLE.split(' ')]).status === 0;
}

function within({ child }: Supervised): string[] {
  return ['nsenter', `--target=${child.pid}`, '--user', '--net', '--preserve-credentials'];
}

/** A namespace lasts as long as a process in it. */
async function hold([program, ...args]: string[]): Promise<Supervised> {
  const holder = supervise(program!, [...args, 'sh', '-c', 'echo ready; exec sleep infinity'], {
    stdio: ['ignore', 'pipe', 'inherit'],
    graceSeconds: 1,
  });
  await Promise.race([once(holder.child.stdout!, 'data'), holder.ended]);
  return holder;
}

export async function joinedNetworks(): Promise<Networks> {
  const near = await hold(NEW_NETWORK);
  const far = await hold([...within(near), 'unshare', '--net']);
  const raise = (name: string, address: string): string =>
    `ip address add ${address}/24 dev ${name} && ip link set ${name} up && ip link set lo up`;
  for (const [side, script] of [
    [near, `${ADD_CABLE} netns ${far.child.pid} && ${raise('near', NEAR_ADDRESS)}`],
    [far, raise('far', FAR_ADDRESS)],
  ] as const) {
    const [program, ...args] = within(side);
    await promisify(execFile)(program!, [...args, 'sh', '-c', script]);
  }
  return { near: within(near), far: within(far), stop: () => Promise.all([near.stop(), far.stop()]) };
}
