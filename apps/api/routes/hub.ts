import type { RecipeDescription } from '#protocol';
import type { EventBus } from '#queue';
import type { Store } from '#store';
import type { Identify } from '../http/access.ts';
import type { Tickets } from '../http/tickets.ts';
import type { RequestMetrics } from '../metrics/requests.ts';

/** What the routes work with. */
export interface Hub {
  store: Store;
  events: EventBus;
  tickets: Tickets;
  identify: Identify;
  requests: RequestMetrics;
  recipes: readonly RecipeDescription[];
  runnerRedisUrl: string;
  leaseSeconds: number;
  /** Aborts when the API starts to shut down. */
  closing: AbortSignal;
}
