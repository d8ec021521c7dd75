import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A network between a client and its servers, with a load balancer on it, which can be cut. */
export class Link {
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ noDelay: true }, (client) => this.#join(client));
  #turn = 0;
  #isCut = false;

  /** `ports` gives the servers' ports on the loopback, as they are now. */
  constructor(private readonly ports: () => number[]) {}

  async open() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return this;
  }

  get port() {
    return (this.#server.address() as AddressInfo).port;
  }

  /** Nothing arrives, and neither side is told. */
  cut() {
    this.#isCut = true;
    for (const socket of this.#sockets) socket.pause();
  }

  /** What was under way arrives late, or else its connections are reset. */
  mend(how: 'late' | 'reset') {
    this.#isCut = false;
    for (const socket of this.#sockets) {
      if (how === 'late') socket.resume();
      else socket.destroy();
    }
  }

  close() {
    this.mend('reset');
    this.#server.close();
  }

  #join(client: Socket) {
    const ports = this.ports();
    const server = connect({ host: '127.0.0.1', port: ports[this.#turn++ % ports.length]!, noDelay: true });
    for (const [from, to] of [
      [client, server],
      [server, client],
    ] as const) {
      this.#sockets.add(from);
      from.on('data', (bytes) => to.write(bytes));
      from.on('error', () => to.destroy());
      from.on('close', () => this.#sockets.delete(from) && to.end());
      if (this.#isCut) from.pause();
    }
  }
}
