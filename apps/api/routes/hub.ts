import type { RecipeDescription } from '#protocol';
import type { EventBus } from '#queue';
import type { Store } from '#store';
import type { Tickets } from '../http/tickets.ts';

/** What the routes work with. */
export interface Hub {
  store: Store;
  events: EventBus;
  tickets: Tickets;
  recipes: readonly RecipeDescription[];
  runnerRedisUrl: string;
  leaseSeconds: number;
  /** Aborts when the API starts to shut down. */
  closing: AbortSignal;
}
