/** The addresses at which a task's workers reach each other. */
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { readFileSync, readlinkSync } from 'node:fs';
import { type AddressInfo, createServer, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Arrival } from '#client';
import { LOOPBACK, SetupError } from '#local';

function ownAddresses(): { name: string; address: string }[] {
  return Object.entries(networkInterfaces())
    .flatMap(([name, entries = []]) => entries.map(({ address }) => ({ name, address })))
    .filter(({ address }) => !address.startsWith('fe80:'))
    .sort((a, b) => Number(isIPv6(a.address)) - Number(isIPv6(b.address)));
}

function isLoopback(address: string): boolean {
  return address === '::1' || address.startsWith('127.');
}

export function interfaceOf(address: string): string | undefined {
  return ownAddresses().find((own) => own.address === address)?.name;
}

/** The address that `--group-address` means. Gloo tells its peers the address that it binds, so it must be local. */
export function namedAddress(name: string): string {
  const own = ownAddresses();
  const found = own.find((each) => each.address === name || each.name === name);
  if (found) return found.address;
  const choices = own.map((each) => `${each.address} (${each.name})`).join(', ');
  throw new SetupError(
    `--group-address is ${JSON.stringify(name)}, which is no address or network interface of this machine. Give one of: ${choices}.`,
  );
}

/** Host names cannot tell: containers of one machine may share a name, and not their loopback. */
export function networkId(): string {
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
  return createHash('sha256').update(boot).update(readlinkSync('/proc/self/ns/net')).digest('base64url');
}

/** The local address from which the kernel would send to `host`. Connecting a UDP socket sends nothing. */
export async function addressToward(host: string): Promise<string | undefined> {
  const found = await lookup(host.replace(/^\[|\]$/g, '')).catch(() => undefined);
  if (!found) return undefined;
  const socket = createSocket(found.family === 6 ? 'udp6' : 'udp4');
  try {
    socket.connect(1, found.address);
    await once(socket, 'connect');
    return socket.address().address;
  } catch {
    return undefined;
  } finally {
    socket.close();
  }
}

/** The way to the hub need not be the way to the others: a runner on the hub's machine takes the loopback. */
export async function addressAmong(own: Arrival, all: readonly Arrival[]): Promise<string> {
  const distant = all.filter(({ network }) => network !== own.network);
  if (distant.length === 0) return LOOPBACK;
  const peer = distant.find(({ address }) => !isLoopback(address));
  const candidates = [
    peer && (await addressToward(peer.address)),
    own.address,
    ...ownAddresses().map(({ address }) => address),
  ];
  const found = candidates.find((address) => address && !isLoopback(address));
  if (found) return found;
  throw new Error('It has no network address that the other workers could reach.');
}

export async function freePort(): Promise<number> {
  // On every interface, as PyTorch's store listens.
  const server = createServer().listen(0);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
