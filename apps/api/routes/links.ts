import { z } from 'zod';
import { API_ROOT, closedObject } from '#protocol';
import { bearerToken } from '../http/access.ts';
import { jsonBody } from '../http/body.ts';
import { route, type Route } from '../http/route.ts';
import { DOWNLOADS } from '../http/tickets.ts';
import type { Hub } from './hub.ts';

const FilePath = z
  .string()
  .max(4000)
  .regex(/^\/api\/v1\/projects\/[!-~]+$/, `must be a percent-encoded path under ${API_ROOT}/projects/`);

export const linkRoutes = ({ tickets, identify }: Hub): Route[] => [
  route('post', `${API_ROOT}/download-links`, {
    name: 'createDownloadLink',
    summary: 'Get a path that reads another without a token, for five minutes',
    role: 'read',
    body: jsonBody(closedObject({ path: FilePath })),
    reply: z.object({ path: z.string() }),
    handle: ({ body, request }) => ({
      path: DOWNLOADS + tickets.issue('download', { ...body, token: bearerToken(request) }),
    }),
  }),
  route('post', `${API_ROOT}/sign-in-codes`, {
    name: 'createSignInCode',
    summary: "Get a code that stands for the caller's token, for 12 hours",
    role: 'read',
    reply: z.object({ code: z.string() }),
    handle: ({ request }) => ({ code: tickets.issue('sign-in', { token: bearerToken(request) }) }),
  }),
  route('post', `${API_ROOT}/sign-ins`, {
    name: 'signIn',
    summary: 'Trade a code for its token',
    access: 'public',
    body: jsonBody(closedObject({ code: z.string().max(4000) })),
    reply: z.object({ token: z.string() }),
    async handle({ body }) {
      const { token } = tickets.redeem('sign-in', body.code);
      // A code ends with its token.
      await identify(token);
      return { token };
    },
  }),
];
