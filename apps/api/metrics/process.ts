import { collectDefaultMetrics, Registry } from 'prom-client';

/** Gauges named like counters, which `promtool check metrics` refuses. Each is the sum of one that stays. */
const MISNAMED = ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total`);

let registry: Registry | undefined;

/** Begun by the first scrape, since its timer can never be stopped and most hubs are never scraped. */
export function processMetrics(): Registry {
  if (registry) return registry;
  registry = new Registry();
  collectDefaultMetrics({ register: registry });
  for (const name of MISNAMED) registry.removeSingleMetric(name);
  return registry;
}
