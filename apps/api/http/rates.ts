/** Limits on the rate of requests. Each API counts by itself, in memory, so a refusal costs no query. */
import type { ErrorRequestHandler } from 'express';
import { hasErrorCode, RunyardError } from '#protocol';
import { hashToken } from '#store';

export interface RateLimits {
  /** Requests a second with one token. 0 sets no limit. */
  perToken: number;
  /** Refused tokens and links a second, from one address. 0 sets no limit. */
  failuresPerAddress: number;
}

const DEFAULTS: RateLimits = { perToken: 20_000, failuresPerAddress: 100 };
/** A rested caller may use this much of its allowance at once. */
const BURST_MS = 10_000;

/** A leaky bucket for each key, kept as the time at which it will be empty. */
class Buckets {
  readonly #emptyAt = new Map<string, number>();
  #sweptAt = 0;

  constructor(readonly perSecond: number) {}

  isFull(key: string): boolean {
    return (this.#emptyAt.get(key) ?? 0) + 1000 / this.perSecond > performance.now() + BURST_MS;
  }

  /** False if there is no room. */
  add(key: string): boolean {
    if (this.perSecond === 0) return true;
    if (this.isFull(key)) return false;
    const now = performance.now();
    if (now - this.#sweptAt > BURST_MS) {
      for (const [each, emptyAt] of this.#emptyAt) if (emptyAt < now) this.#emptyAt.delete(each);
      this.#sweptAt = now;
    }
    this.#emptyAt.set(key, Math.max(this.#emptyAt.get(key) ?? 0, now) + 1000 / this.perSecond);
    return true;
  }
}

export class Rates {
  readonly #requests: Buckets;
  readonly #failures: Buckets;

  constructor({
    perToken = DEFAULTS.perToken,
    failuresPerAddress = DEFAULTS.failuresPerAddress,
  }: Partial<RateLimits> = {}) {
    this.#requests = new Buckets(perToken);
    this.#failures = new Buckets(failuresPerAddress);
  }

  /** Counts only the tokens that `identify` takes, so made-up ones fill no memory. */
  async admit<Identity>(token: string, identify: (token: string) => Promise<Identity>): Promise<Identity> {
    const { perSecond } = this.#requests;
    if (perSecond === 0) return identify(token);
    const key = hashToken(token);
    if (!this.#requests.isFull(key)) {
      const identity = await identify(token);
      if (this.#requests.add(key)) return identity;
    }
    const fix = 'Slow down, send batches, or raise RUNYARD_RATE_LIMIT on the hub.';
    throw new RunyardError('rate-limited', `This token is over its ${perSecond} requests a second. ${fix}`);
  }

  /** It acts only once a token has been refused, since behind a proxy all callers have one address. */
  readonly limitFailures: ErrorRequestHandler = (error: unknown, { socket }, _response, next) => {
    if (!hasErrorCode(error, 'unauthorized') || this.#failures.add(socket.remoteAddress ?? ''))
      return next(error);
    const excess = `This address is over its ${this.#failures.perSecond} refused tokens a second.`;
    next(new RunyardError('rate-limited', `${excess} ${error.message}`));
  };
}
