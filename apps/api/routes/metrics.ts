import { Registry } from 'prom-client';
import { beyondProjects } from '../http/grant.ts';
import { route, type Route } from '../http/route.ts';
import { hubMetrics } from '../metrics/hub.ts';
import { processMetrics } from '../metrics/process.ts';
import type { Hub } from './hub.ts';

export const metricsRoutes = ({ store, events, requests }: Hub): Route[] => [
  route('get', '/metrics', {
    name: 'scrapeMetrics',
    summary: "Get the hub's and this API's figures, in Prometheus's text format",
    role: 'read',
    streams: { mediaType: 'text/plain' },
    async handle({ grant, response }) {
      if (grant.projects) throw beyondProjects(grant, 'read the figures of the whole hub');
      const all = Registry.merge([await hubMetrics(store, events), requests.registry, processMetrics()]);
      const text = await all.metrics();
      response.setHeader('content-type', all.contentType).end(text);
    },
  }),
];
