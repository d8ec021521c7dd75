import { closedObject, Goal, Key, ModelRecord } from '#protocol';
import { WhereText } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

export const rankingRoutes = ({ store }: Hub): Route[] => [
  route('get', `${PROJECT}/models/best`, {
    name: 'getBestModel',
    summary: 'Get the best model, by default on the validation metric',
    query: closedObject({ metric: Key.optional(), goal: Goal.optional(), where: WhereText }),
    reply: ModelRecord,
    handle: ({ path, query }) => store.ranking.best(path.project, query),
  }),
];
