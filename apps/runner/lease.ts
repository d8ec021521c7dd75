import { setTimeout as sleep } from 'node:timers/promises';
import { type Claim, type Client, hasErrorCode } from '#client';

/** A renewal is also how a cancel arrives, so it is asked for far more often than the lease needs. */
const LONGEST_PAUSE_MS = 1000;
/** A hub that was down itself may still honour the lease, so silence ends it only after this many. */
const LEASES_OF_SILENCE = 2;

export const CANCELLED = 'it was cancelled or pruned';

/**
 * Renews a claim's lease until `signal` aborts. Resolves early, with the cause, if the lease ends first.
 * `onHalt` hears that another worker of the task has ended, after which this one's lease still holds.
 */
export async function holdLease(
  client: Client,
  claim: Claim,
  signal: AbortSignal,
  { onHalt, onWarning }: { onHalt(): void; onWarning(warning: string): void },
): Promise<string | undefined> {
  const leaseMs = claim.leaseSeconds * 1000;
  let renewedAt = performance.now();
  let failures = 0;
  let isWarned = false;
  for (;;) {
    await sleep(Math.min(LONGEST_PAUSE_MS, leaseMs / 4), undefined, { signal }).catch(() => {});
    if (signal.aborted) return undefined;
    // A connection that hangs must leave time to try another.
    const call = new AbortController();
    const abort = (): void => call.abort();
    const timer = setTimeout(abort, Math.max(LONGEST_PAUSE_MS, leaseMs / 3));
    signal.addEventListener('abort', abort);
    try {
      const { state, warning } = await client.runners.renew(claim, call.signal);
      if (warning && !isWarned) onWarning(warning);
      isWarned ||= warning !== undefined;
      if (state === 'halted') onHalt();
      else if (state !== 'held') return state === 'cancelled' ? CANCELLED : 'its lease was lost';
      [renewedAt, failures] = [performance.now(), 0];
    } catch (error) {
      if (hasErrorCode(error, 'not-found')) return 'it was deleted';
      // One failure after a long gap may only mean that this process was frozen in mid-call.
      const silent = ++failures > 1 && performance.now() - renewedAt > LEASES_OF_SILENCE * leaseMs;
      if (silent) return 'its lease could not be renewed';
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    }
  }
}
