import { collectDefaultMetrics, Registry } from 'prom-client';

let registry: Registry | undefined;

/** Begun by the first scrape, since its timer can never be stopped and most hubs are never scraped. */
export function processMetrics(): Registry {
  if (!registry) collectDefaultMetrics({ register: (registry = new Registry()) });
  return registry;
}
