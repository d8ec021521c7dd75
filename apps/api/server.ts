import { setMaxListeners } from 'node:events';
import { destination, pino, type Logger } from 'pino';
import { RunyardError, type RecipeDescription } from '#protocol';
import { EventBus, TaskProducer } from '#queue';
import { openStore, type Observer } from '#store';
import { createGuard, createIdentify } from './http/access.ts';
import { createApp } from './http/app.ts';
import { listen, type Listening } from './http/listen.ts';
import { Rates, type RateLimits } from './http/rates.ts';
import { Sites } from './http/sites.ts';
import { Tickets } from './http/tickets.ts';
import { RequestMetrics } from './metrics/requests.ts';
import { mlflowRouter } from './mlflow/router.ts';
import { reconcile } from './reconciler.ts';
import { allRoutes } from './routes/index.ts';
import { validParams } from './specs/params.ts';

const UPLOAD_GRACE_SECONDS = 3600;

export interface ApiOptions {
  mongoUrl: string;
  redisUrl: string;
  /** Redis's address as runners reach it, if that is not `redisUrl`. */
  runnerRedisUrl?: string;
  adminToken: string;
  /** Loopback by default. */
  host?: string;
  /** The names by which browsers reach it, besides its addresses, `localhost` and the machine's name. */
  allowedHosts?: readonly string[];
  rateLimits?: Partial<RateLimits>;
  /** Any free one by default. */
  port?: number;
  recipes: readonly RecipeDescription[];
  /** How long a runner may be silent before its tasks go to others. 30 by default. */
  leaseSeconds?: number;
  /** By default, warnings and errors go to standard error. */
  logger?: Logger;
}

/** Needs MongoDB to start. Without Redis it works on, and runners poll it. */
export async function startApi(options: ApiOptions): Promise<Listening> {
  const { mongoUrl, redisUrl, runnerRedisUrl = redisUrl, recipes, leaseSeconds = 30 } = options;
  const { logger = pino({ level: 'warn' }, destination(2)) } = options;
  const adminToken = options.adminToken.trim();
  if (!/^[!-~]+$/.test(adminToken)) {
    const message =
      'The admin token must be ASCII letters, digits and punctuation. Set another RUNYARD_TOKEN.';
    throw new RunyardError('invalid-request', message);
  }
  const host = options.host || '127.0.0.1';
  const sites = new Sites(host, options.allowedHosts);

  // The store tells of nothing until a request or the reconciler uses it, and by then both exist.
  const observer: Observer = {
    queued: (tasks) => producer.add(tasks),
    event: (project, event) => events.publish(project, event),
  };
  const store = await openStore({
    mongoUrl,
    leaseSeconds,
    graceSeconds: UPLOAD_GRACE_SECONDS,
    observer,
    completeParams: (recipe, given) =>
      validParams(
        recipes.find(({ name }) => name === recipe),
        given,
      ),
  });
  const [producer, events] = await Promise.all([
    TaskProducer.open(redisUrl, ({ message }) => logger.warn(`Redis is out of reach: ${message}`)),
    EventBus.open(redisUrl, store.eventKey),
  ]).catch(async (error: unknown) => {
    await store.close();
    throw error;
  });
  const disconnect = async (): Promise<void> => {
    events.close();
    await Promise.all([producer.close(), store.close()]);
  };

  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const tickets = new Tickets(store.eventKey);
  const requests = new RequestMetrics();
  const identify = createIdentify(store, adminToken);
  const rates = new Rates(options.rateLimits);
  const routes = allRoutes({
    requests,
    store,
    events,
    tickets,
    identify,
    recipes,
    runnerRedisUrl,
    leaseSeconds,
    closing: closing.signal,
  });
  const app = createApp({
    routes,
    guard: createGuard(store, identify, rates),
    sites,
    rates,
    tickets,
    mlflow: mlflowRouter(store, identify, rates, logger),
    logger,
  });
  const measured = requests.measure(app, routes);
  const server = await listen(measured, host, options.port ?? 0).catch(async (error: unknown) => {
    await disconnect();
    throw error;
  });
  const reconciling = reconcile({ store, producer, leaseSeconds, logger, signal: closing.signal });

  const close = async (): Promise<void> => {
    closing.abort();
    await Promise.all([server.close(), reconciling]);
    await disconnect();
  };
  let closed: Promise<void> | undefined;
  return { url: server.url, close: () => (closed ??= close()) };
}
