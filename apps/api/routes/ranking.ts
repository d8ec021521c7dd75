import { z } from 'zod';
import { AliasChange, AliasName, AliasRecord, closedObject, Goal, Key, Leaderboard } from '#protocol';
import { hasErrorCode, NoLeaderboard, parseWith, RankedRecord, RankedValue } from '#protocol';
import { jsonBody } from '../http/body.ts';
import { Flag, Once, pageOf, WhereText, wholeNumber } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import { exportRoutes } from './exports.ts';
import type { Hub } from './hub.ts';
import { reproductionRoutes } from './reproductions.ts';

const MAX_ROWS = 1000;
const ALIAS = `${PROJECT}/aliases/{alias}` as const;

const bestParameters = {
  metric: Key.optional(),
  goal: Goal.optional(),
  by: RankedValue.optional(),
  where: WhereText,
  only: z.literal('models').optional().meta({ description: 'Leaves out the tasks that saved no model.' }),
};

/** `production`, `@production` or `SCOPE@production`. */
function parseAlias(text: string): [name: string, { scope: string | null }] {
  const at = text.lastIndexOf('@');
  const name = parseWith(AliasName, text.slice(at + 1), 'invalid-request', ['alias']);
  return [name, { scope: at > 0 ? text.slice(0, at) : null }];
}

export const rankingRoutes = (hub: Hub, { ranking } = hub.store): Route[] => [
  ...exportRoutes(hub),
  ...reproductionRoutes(hub),
  route('get', `${PROJECT}/models/best`, {
    name: 'getBestModel',
    summary: 'Get the best model, or task without one, by default on the validation metric',
    role: 'read',
    access: 'member',
    query: closedObject(bestParameters),
    reply: RankedRecord,
    handle: ({ path, query }) => ranking.best(path.project, query),
  }),
  route('get', `${PROJECT}/leaderboard`, {
    name: 'getLeaderboard',
    summary: 'Rank configurations by their mean over seeds',
    role: 'read',
    access: 'member',
    query: closedObject({
      ...bestParameters,
      limit: wholeNumber(1, MAX_ROWS).optional(),
      orReason: Flag.meta({ description: 'With nothing to rank, answers 200 with the reason, and not 404.' }),
    }),
    reply: z.union([Leaderboard, NoLeaderboard]),
    handle: ({ path, query: { orReason, ...query } }) =>
      ranking.leaderboard(path.project, query).catch((error: unknown) => {
        if (orReason && hasErrorCode(error, 'no-best-model')) return { reason: error.message };
        throw error;
      }),
  }),
  route('get', `${PROJECT}/aliases`, {
    name: 'listAliases',
    summary: 'List the aliases that point at a model',
    role: 'read',
    access: 'member',
    query: closedObject({ modelId: Once.optional() }),
    reply: pageOf(AliasRecord),
    handle: async ({ path, query }) => ({
      items: await ranking.aliases.list(path.project, query),
      nextCursor: null,
    }),
  }),
  route('get', ALIAS, {
    name: 'getAlias',
    summary: 'Get an alias with its history',
    role: 'read',
    access: 'member',
    reply: AliasRecord,
    handle: ({ path }) => ranking.aliases.get(path.project, ...parseAlias(path.alias)),
  }),
  route('put', ALIAS, {
    name: 'setAlias',
    summary: 'Point an alias at a model',
    role: 'write',
    body: jsonBody(AliasChange),
    reply: AliasRecord,
    handle({ path, body: { model, note } }) {
      const [name, scoped] = parseAlias(path.alias);
      return ranking.aliases.set(path.project, name, model, { ...scoped, note });
    },
  }),
  route('delete', ALIAS, {
    name: 'removeAlias',
    summary: 'Remove an alias. Its history stays',
    role: 'write',
    handle: ({ path }) => ranking.aliases.remove(path.project, ...parseAlias(path.alias)),
  }),
];
