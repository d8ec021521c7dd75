import type { IncomingMessage, RequestListener } from 'node:http';
import { Counter, Histogram, Registry } from 'prom-client';
import type { Route } from '../http/route.ts';

/** Counts and times one API's requests. No label comes from a request, so no client can add series at will. */
export class RequestMetrics {
  readonly registry = new Registry();
  readonly #count = new Counter({
    name: 'runyard_http_requests_total',
    help: 'Requests that this API has ended.',
    labelNames: ['route', 'status'],
    registers: [this.registry],
  });
  readonly #duration = new Histogram({
    name: 'runyard_http_request_duration_seconds',
    help: 'The time from the headers of a request to the end of its reply.',
    labelNames: ['route'],
    buckets: [0.005, 0.025, 0.1, 0.25, 1, 5, 30],
    registers: [this.registry],
  });

  measure(app: RequestListener, routes: readonly Route[]): RequestListener {
    const names = new Map(routes.map(({ method, path, name }) => [`${method} ${path}`, name]));
    const nameOf = ({ method = '', route }: IncomingMessage & { route?: { path: unknown } }): string => {
      // Express leaves on the request the pattern that it matched.
      const path = typeof route?.path === 'string' ? route.path.replace(/[:*](\w+)/g, '{$1}') : '';
      if (path.startsWith('/api/2.0/')) return path;
      const fallback = method === 'HEAD' ? names.get(`get ${path}`) : undefined;
      return names.get(`${method.toLowerCase()} ${path}`) ?? fallback ?? 'other';
    };
    return (request, response) => {
      const stop = this.#duration.startTimer();
      response.once('close', () => {
        const route = nameOf(request);
        stop({ route });
        this.#count.inc({ route, status: response.headersSent ? response.statusCode : 'aborted' });
      });
      app(request, response);
    };
  }
}
