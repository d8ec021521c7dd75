import type { z } from 'zod';
import { TagChange, type ListQuery, type Page } from '#protocol';
import { beyondAttempt } from '../http/access.ts';
import { jsonBody } from '../http/body.ts';
import { ListParameters, pageOf } from '../http/parameters.ts';
import { PROJECT, route, type Route } from '../http/route.ts';

interface Records<Item> {
  list(project: string, query: ListQuery): Promise<Page<Item>>;
  get(project: string, id: string): Promise<Item>;
  tag(project: string, id: string, change: TagChange): Promise<Item>;
}

/** List, get and tag, which all of a project's records have. */
export function recordRoutes<Item>(
  title: 'Architecture' | 'Dataset' | 'Model' | 'Task' | 'Sweep',
  schema: z.ZodType<Item>,
  records: Records<Item>,
): Route[] {
  const kind = title.toLowerCase();
  const key = kind === 'dataset' || kind === 'architecture' ? kind : 'id';
  const article = kind === 'architecture' ? 'an' : 'a';
  const all = `${PROJECT}/${kind}s` as typeof PROJECT;
  const one = `${all}/{${key}}` as const;
  return [
    route('get', all, {
      name: `list${title}s`,
      summary: `List ${kind}s, by default the newest first`,
      role: 'read',
      access: 'member',
      query: ListParameters,
      reply: pageOf(schema),
      handle: ({ path, query }) => records.list(path.project, query),
    }),
    route('get', one, {
      name: `get${title}`,
      summary: `Get ${article} ${kind}`,
      role: 'read',
      access: 'member',
      reply: schema,
      handle: ({ path }) => records.get(path.project, path[key]),
    }),
    route('patch', one, {
      name: `tag${title}`,
      summary: `Change ${article} ${kind}'s tags`,
      role: 'write',
      access: title === 'Task' ? 'member' : 'admin',
      body: jsonBody(TagChange),
      reply: schema,
      handle({ path, body, attempt }) {
        if (attempt && attempt.taskId !== path[key]) throw beyondAttempt(attempt);
        return records.tag(path.project, path[key], body);
      },
    }),
  ];
}
