import express, { type Express, type RequestHandler, type Router } from 'express';
import type { Logger } from 'pino';
import { API_ROOT, parseWith, quote, RunyardError, stringifyJson } from '#protocol';
import type { Guard } from './access.ts';
import { dashboard } from './dashboard.ts';
import { NoParameters, pathSchema, RequestKey } from './parameters.ts';
import { problemHandler } from './problems.ts';
import type { Rates } from './rates.ts';
import { successStatus, type Route } from './route.ts';
import type { Sites } from './sites.ts';
import { redeemDownloads, type Tickets } from './tickets.ts';

/** Were a browser ever to show an answer as a page, nothing in it could run. The dashboard has its own policy. */
const HEADERS = {
  'x-content-type-options': 'nosniff',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cache-control': 'no-store',
};

interface Parts {
  routes: readonly Route[];
  guard: Guard;
  sites: Sites;
  rates: Rates;
  tickets: Tickets;
  mlflow: Router;
  logger: Logger;
}

export function createApp({ routes, guard, sites, rates, tickets, mlflow, logger }: Parts): Express {
  const app = express().disable('x-powered-by').disable('etag');
  app.use((request, response, next) => {
    response.set(HEADERS);
    sites.requireOwnSite(request);
    next();
  });
  app.use(redeemDownloads(tickets));
  for (const path of new Set(routes.map((route) => route.path))) {
    const siblings = routes.filter((route) => route.path === path);
    const mounted = app.route(path.replace('{file}', '*file').replace(/\{(\w+)\}/g, ':$1'));
    for (const route of siblings) mounted[route.method](handlerOf(route, guard, sites));
    mounted.all(refuseMethod(siblings));
  }
  app.use(mlflow, dashboard(sites));
  app.use(({ path }) => {
    const message = `There is no route ${quote(path)}. ${API_ROOT}/openapi.json lists them all.`;
    throw new RunyardError('not-found', message);
  });
  return app.use(rates.limitFailures, problemHandler(logger));
}

function handlerOf(route: Route, guard: Guard, sites: Sites): RequestHandler {
  const Path = pathSchema(route.path);
  return async (request, response) => {
    // A load balancer checks health under any name, and learns nothing else.
    if (route.access === 'public' && route.path !== '/healthz') sites.requireOwnName(request);
    const { attempt, grant } = await guard(route, request);
    const key = route.idempotent && request.get('idempotency-key');
    const reply = await route.handle({
      path: parseWith(Path, request.params, 'invalid-request'),
      query: parseWith(route.query ?? NoParameters, request.query, 'invalid-request'),
      requestKey: parseWith(RequestKey, key, 'invalid-request', ['Idempotency-Key']),
      body: await route.body?.read(request, response),
      attempt,
      grant,
      request,
      response,
    });
    if (route.streams) return;
    response.status(successStatus(route));
    if (route.reply) response.type('json').send(stringifyJson(reply));
    else response.end();
  };
}

function refuseMethod(routes: readonly Route[]): RequestHandler {
  const allowed = routes.map(({ method }) => method.toUpperCase()).join(', ');
  return ({ method }, response) => {
    response.set('allow', allowed);
    throw new RunyardError('method-not-allowed', `This route takes ${allowed}, not ${method}.`);
  };
}
