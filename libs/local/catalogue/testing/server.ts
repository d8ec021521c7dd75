import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished, vi } from 'vitest';
import { scratchFolder } from '../../testing/index.ts';

/** A server on loopback for the current test. Returns its address. */
export async function serve(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Gives the current test an empty cache, no proxy, and this server in place of every publisher. */
export async function useMirror(listener: RequestListener) {
  const [address, cache] = [await serve(listener), scratchFolder()];
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy'])
    vi.stubEnv(name, '').stubEnv(name.toUpperCase(), '');
  vi.stubEnv('RUNYARD_DATA_MIRROR', address).stubEnv('RUNYARD_CACHE', cache);
  onTestFinished(() => void vi.unstubAllEnvs().restoreAllMocks());
  vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  return { address, cache };
}
