import { setImmediate as nextTurn } from 'node:timers/promises';
import { RunyardError } from '#protocol';

/** As for a query that MongoDB runs. */
const TIME_LIMIT_MS = 10_000;
const TURN_MS = 20;

/** A search runs on the API's own thread, which must also renew leases. So it takes turns, and ends in time. */
export class Pace {
  readonly #began = performance.now();
  #restedAt = this.#began;

  get isRestDue(): boolean {
    return performance.now() - this.#restedAt > TURN_MS;
  }

  async rest(): Promise<void> {
    await nextTurn();
    this.#restedAt = performance.now();
    if (this.#restedAt - this.#began < TIME_LIMIT_MS) return;
    const message = 'The search ran out of time. Search fewer experiments, or simplify the filter.';
    throw new RunyardError('query-too-slow', message);
  }
}
