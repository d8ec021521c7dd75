import type { ReactNode } from 'react';
import type { SweepRecord } from '#protocol';

const ORDER = ['succeeded', 'pruned', 'failed', 'cancelled', 'running'] as const;

export const endedIn = ({ counts }: SweepRecord): number =>
  counts.succeeded + counts.pruned + counts.failed + counts.cancelled;

export function Progress({ sweep }: { sweep: SweepRecord }): ReactNode {
  return (
    <span className="progress" aria-hidden>
      {ORDER.map((status) => (
        <i
          key={status}
          className={status}
          style={{ width: `${(100 * sweep.counts[status]) / (sweep.trials || 1)}%` }}
        />
      ))}
    </span>
  );
}
