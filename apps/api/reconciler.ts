import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { TaskProducer } from '#queue';
import type { Store } from '#store';

const MAX_PAUSE_MS = 1000;
const CLOCK_WARNING_SECONDS = 5;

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
  const pauseMs = Math.min(MAX_PAUSE_MS, leaseMs / 4);
  let reachableSince: number | undefined;
  let reachedAt = 0;

  async function expireLeases(): Promise<void> {
    try {
      await store.ping();
    } catch (error) {
      reachableSince = undefined;
      throw error;
    }
    // While the hub was away no runner could renew, so each gets a whole lease to come back.
    // A frozen MongoDB or API shows no error, only a gap.
    if (performance.now() - reachedAt > pauseMs + Math.max(MAX_PAUSE_MS, leaseMs / 3))
      reachableSince = undefined;
    reachableSince ??= performance.now();
    if (performance.now() - reachableSince > leaseMs) await store.leases.expire();
    reachedAt = performance.now();
  }

  const warnings = new Map<string, string | undefined>();
  function warnOnce(topic: string, warning: string | undefined): void {
    if (warning && !warnings.get(topic)) logger.warn(warning);
    warnings.set(topic, warning);
  }

  async function watchClock(): Promise<void> {
    const ahead = Math.round(await store.setClock());
    const fact = `This machine's clock is ${Math.abs(ahead)} s ${ahead > 0 ? 'ahead of' : 'behind'} MongoDB's.`;
    const warning = `${fact} The API goes by MongoDB's. Set both by NTP.`;
    warnOnce('clock', Math.abs(ahead) > CLOCK_WARNING_SECONDS ? warning : undefined);
  }

  async function rebuildQueues(): Promise<void> {
    if (!(await producer.needsRebuild())) return;
    for await (const tasks of store.tasks.waiting()) await producer.add(tasks);
  }

  const steps: Record<string, () => Promise<void>> = {
    'expire leases': expireLeases,
    "read MongoDB's clock": watchClock,
    'watch the disk': async () => warnOnce('disk', store.disk.shortage),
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
    } while (await sleep(pauseMs, true, { signal }).catch(() => false));
  }

  await Promise.all(Object.entries(steps).map(repeat));
}
