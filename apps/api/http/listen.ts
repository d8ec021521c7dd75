import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { refuseUnreadable } from './problems.ts';

const MAX_HEADER_BYTES = 128 * 1024;
const SILENCE_MS = 120_000;
const KEEP_ALIVE_MS = 65_000;
/** For the requests under way when the API stops. Clients repeat the ones that are cut off. */
const CLOSE_GRACE_MS = 2000;

export interface Listening {
  url: string;
  close(): Promise<void>;
}

export async function listen(app: RequestListener, host: string, port: number): Promise<Listening> {
  // An upload may take any time, as long as it moves.
  const options = { requestTimeout: 0, headersTimeout: SILENCE_MS, keepAliveTimeout: KEEP_ALIVE_MS };
  const server = createServer({ ...options, maxHeaderSize: MAX_HEADER_BYTES }, app);
  server.setTimeout(SILENCE_MS).on('clientError', refuseUnreadable);
  await once(server.listen(port, host), 'listening');
  const { address, port: boundPort } = server.address() as AddressInfo;
  const reachable = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return {
    url: `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${boundPort}`,
    async close() {
      const idle = setInterval(() => server.closeIdleConnections(), 20);
      const all = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
      await once(server.close(), 'close');
      clearInterval(idle);
      clearTimeout(all);
    },
  };
}
