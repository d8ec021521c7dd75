/**
 * Keeps other sites' pages from using a visitor's browser against the hub. Runners and clients are no browsers:
 * they send a token and no Origin, and so may call the hub by any name.
 */
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Request } from 'express';
import { quote, RunyardError } from '#protocol';

const LOOPBACK = /^(localhost|127\.[\d.]+|::1)$/i;

/** Of `name`, `name:port` or a URL. Empty if it is none of them. */
function nameIn(address: string): string {
  const url = URL.parse(address.includes('://') ? address : `http://${address}`);
  return url?.hostname.replace(/^\[|[\].]$/g, '') ?? '';
}

export class Sites {
  readonly #listed: readonly string[];
  /** A hub that listens to the network has names that it cannot know, unless it is told them. */
  readonly #takesAnyName: boolean;

  constructor(listensAt: string, allowedHosts: readonly string[] = []) {
    const unclear = allowedHosts.find((each) => !isIP(each) && !/^[\w.:-]+$/.test(nameIn(each)));
    if (unclear !== undefined) {
      const message = `${quote(unclear)} in RUNYARD_ALLOWED_HOSTS is not a host's name. Write each in full, like hub.example.`;
      throw new RunyardError('invalid-request', message);
    }
    this.#listed = allowedHosts.map(nameIn);
    this.#takesAnyName = allowedHosts.length === 0 && !LOOPBACK.test(listensAt);
  }

  /** For every request. */
  requireOwnSite(request: Request): void {
    const origin = request.get('origin');
    if (!this.#isOwnSite(request, origin)) {
      const page = origin ? `A page of ${quote(origin)}` : 'A page of another site';
      const fix = "If that is the hub's own address, have the proxy pass the Host header on.";
      throw new RunyardError('forbidden', `${page} may not call this hub. ${fix}`);
    }
    if (origin !== undefined) this.requireOwnName(request);
  }

  /** For what no token guards. A page whose own name was made to point at the hub still sends that name. */
  requireOwnName(request: Request): void {
    const name = nameIn(request.get('host') ?? 'localhost');
    const isOwn = isIP(name) > 0 || /(^|\.)localhost$/.test(name) || name === hostname().toLowerCase();
    // Under any other name, browsers send this header only over TLS, where a certificate has vouched for the name.
    const isVouchedFor = this.#listed.length === 0 && request.get('sec-fetch-site') !== undefined;
    if (isOwn || isVouchedFor || this.#takesAnyName || this.#listed.includes(name)) return;
    const fix = 'If it is one of its names, add it to RUNYARD_ALLOWED_HOSTS on the hub.';
    throw new RunyardError('forbidden', `This hub does not answer to the name ${quote(name)}. ${fix}`);
  }

  #isOwnSite(request: Request, origin: string | undefined): boolean {
    // The browser's own word holds even behind a proxy that rewrites Host.
    const site = request.get('sec-fetch-site');
    if (site === 'same-origin' || site === 'none') return true;
    if (site !== undefined) return request.method === 'GET' && request.get('sec-fetch-mode') === 'navigate';
    if (origin === undefined) return true;
    const host = URL.parse(origin)?.host;
    const forwarded = request.get('x-forwarded-host')?.split(',')[0]?.trim();
    return host !== undefined && [request.get('host'), forwarded].includes(host);
  }
}
