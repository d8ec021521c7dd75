import { API_ROOT, CreatedToken, NewToken, TokenRecord } from '#protocol';
import { jsonBody } from '../http/body.ts';
import { pageOf } from '../http/parameters.ts';
import { route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const TOKENS = `${API_ROOT}/tokens` as const;

export const tokenRoutes = ({ store }: Hub): Route[] => [
  route('post', TOKENS, {
    name: 'createToken',
    summary: 'Make a token with a role, for some projects or all',
    body: jsonBody(NewToken),
    status: 201,
    reply: CreatedToken,
    handle: ({ body }) => store.tokens.create(body),
  }),
  route('get', TOKENS, {
    name: 'listTokens',
    summary: 'List tokens without their secrets, the oldest first',
    reply: pageOf(TokenRecord),
    handle: async () => ({ items: await store.tokens.list(), nextCursor: null }),
  }),
  route('post', `${TOKENS}/{id}/revoke`, {
    name: 'revokeToken',
    summary: 'Revoke a token, by its id or name',
    reply: TokenRecord,
    handle: ({ path }) => store.tokens.revoke(path.id),
  }),
];
