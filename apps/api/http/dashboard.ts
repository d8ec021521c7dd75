import { join } from 'node:path';
import express, { type RequestHandler } from 'express';
import { packageFolder } from '#local';
import type { Sites } from './sites.ts';

/** The page may reach its own host and no other, and no script that it did not load from there can run. */
const POLICY =
  "default-src 'self'; base-uri 'none'; object-src 'none'; form-action 'none'; frame-ancestors 'none'";

/** The files hold no data, so they need no token. */
export function dashboard(sites: Sites): RequestHandler {
  const serve = express.static(join(packageFolder(), 'dist', 'web'), {
    redirect: false,
    setHeaders: (response) =>
      void response.set({
        'cache-control': 'no-cache',
        'content-security-policy': POLICY,
        'referrer-policy': 'no-referrer',
      }),
  });
  return (request, response, next) => {
    sites.requireOwnName(request);
    serve(request, response, next);
  };
}
