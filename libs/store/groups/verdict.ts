import { LIMITS } from '#protocol';
import type { WorkerDoc, WorkerEnding, WorkerLeaseDoc } from './documents.ts';

/**
 * How an attempt ends, once all of its workers have. A worker fails when its peer goes away, and often says so
 * first, so the order of their reports cannot tell the cause from its effects.
 */
export function groupEnding(leases: readonly WorkerLeaseDoc[], workers: readonly WorkerDoc[]): WorkerEnding {
  const endings = leases
    .map(({ ending, endedAt }, rank) => ({ ending: ending!, at: endedAt!.getTime(), rank }))
    .sort((a, b) => a.at - b.at);
  const reasonOf = (isCause: (ending: WorkerEnding) => boolean): string => {
    const reasons = new Map<string, string>();
    for (const { ending, rank } of endings.filter((each) => isCause(each.ending))) {
      const reason = ('reason' in ending && ending.reason) || 'It gave no reason.';
      if (!reasons.has(reason))
        reasons.set(reason, `Worker ${rank} on ${workers[rank]!.runnerName}: ${reason}`);
    }
    return [...reasons.values()].join('\n').slice(0, LIMITS.reasonChars);
  };

  const hopeless = reasonOf((ending) => ending.outcome === 'failed' && !ending.retryable);
  if (hopeless) return { outcome: 'failed', reason: hopeless, retryable: false };
  for (const outcome of ['lost', 'released'] as const) {
    const reason = reasonOf((ending) => ending.outcome === outcome);
    if (reason) return { outcome, reason };
  }
  const failure = reasonOf(({ outcome }) => outcome === 'failed');
  if (failure) return { outcome: 'failed', reason: failure, retryable: true };
  return { outcome: endings.every(({ ending }) => ending.outcome === 'succeeded') ? 'succeeded' : 'halted' };
}
