import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { TaskProducer } from '#queue';
import type { Store } from '#store';

const MAX_PAUSE_MS = 1000;

interface ReconcilerOptions {
  store: Store;
  producer: TaskProducer;
  leaseSeconds: number;
  logger: Logger;
  signal: AbortSignal;
}

/** Mends what crashes leave behind, until `signal` aborts. Every API runs it: each step is safe to race. */
export async function reconcile({
  store,
  producer,
  leaseSeconds,
  logger,
  signal,
}: ReconcilerOptions): Promise<void> {
  const leaseMs = leaseSeconds * 1000;
  let reachableSince: number | undefined;

  async function expireLeases(): Promise<void> {
    try {
      await store.ping();
    } catch (error) {
      reachableSince = undefined;
      throw error;
    }
    // While the hub was away no runner could renew, so each gets a whole lease to come back.
    reachableSince ??= performance.now();
    if (performance.now() - reachableSince > leaseMs) await store.leases.expire();
  }

  async function rebuildQueues(): Promise<void> {
    if (!(await producer.needsRebuild())) return;
    for await (const tasks of store.tasks.waiting()) await producer.add(tasks);
  }

  const steps: Record<string, () => Promise<void>> = {
    'expire leases': expireLeases,
    'rebuild the queues': rebuildQueues,
    'publish models': () => store.leases.publishPending(),
    'explain why groups wait': () => store.seats.explain(),
    'advance sweeps': () => store.scheduler.advanceAll(),
    'complete deletes': () => store.deletions.repeatDue(),
    'collect blobs': () => store.collector.collectDue(),
  };

  // A loop each, so that a long collection never delays a lease.
  async function repeat([name, step]: [string, () => Promise<void>]): Promise<void> {
    let isFailing = false;
    do {
      try {
        await step();
        isFailing = false;
      } catch (error) {
        if (!isFailing && !signal.aborted) logger.warn({ err: error }, `Could not ${name}. Trying again.`);
        isFailing = true;
      }
    } while (await sleep(Math.min(MAX_PAUSE_MS, leaseMs / 4), true, { signal }).catch(() => false));
  }

  await Promise.all(Object.entries(steps).map(repeat));
}
