import type { RecipeDescription } from '#protocol';
import type { EventBus } from '#queue';
import type { Store } from '#store';

/** What the routes work with. */
export interface Hub {
  store: Store;
  events: EventBus;
  recipes: readonly RecipeDescription[];
  runnerRedisUrl: string;
  leaseSeconds: number;
  /** Aborts when the API starts to shut down. */
  closing: AbortSignal;
}
