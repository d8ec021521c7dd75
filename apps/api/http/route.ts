/** A route is data: the same entry is mounted, guarded, checked and written into the OpenAPI document. */
import type { Request, Response } from 'express';
import type { z } from 'zod';
import { API_ROOT, type Role } from '#protocol';
import type { LiveAttempt } from '#store';
import type { Grant } from './grant.ts';
import type { PATH_PARAMETERS } from './parameters.ts';

export const PROJECT = `${API_ROOT}/projects/{project}` as const;
export const TASK = `${PROJECT}/tasks/{id}` as const;

/**
 * Who may call a route besides the tokens that have its role. `admin` is nobody, `shared` any attempt in the project,
 * and `member` a script in the project. `attempt` is the running attempt of the task in the path, and there a role
 * counts only if that task is a tracked run.
 */
export type Access = 'public' | 'admin' | 'attempt' | 'shared' | 'member';

type PathValues = { [Name in keyof typeof PATH_PARAMETERS]: z.output<(typeof PATH_PARAMETERS)[Name]> };
type NamesIn<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | NamesIn<Rest> : never;

interface Input<Path, Query, Body, Who> {
  path: Pick<PathValues, NamesIn<Path> & keyof PathValues>;
  query: Query;
  body: Body;
  attempt: Who extends 'attempt' ? LiveAttempt : LiveAttempt | undefined;
  /** Undefined for an attempt's token. */
  grant: Who extends 'admin' ? Grant : Grant | undefined;
  /** The Idempotency-Key header, on a route that says `idempotent`. */
  requestKey: string | undefined;
  request: Request;
  response: Response;
}

/** How a request's body is read and described. */
export interface BodyReader<Body> {
  mediaTypes: readonly string[];
  schema?: z.ZodType;
  read(request: Request, response: Response): Promise<Body>;
}

interface Definition<Path, Query, Body, Reply, Who> {
  /** Unique: the OpenAPI operation's id. */
  name: string;
  summary: string;
  /** `admin` by default. */
  access?: Who;
  /**
   * The least role that may call it, or several. `admin` by default. A token's projects are checked against the
   * path's, so a route that has none there must itself keep to `grant.projects`.
   */
  role?: Role | readonly Role[];
  query?: z.ZodObject & z.ZodType<Query>;
  body?: BodyReader<Body>;
  idempotent?: true;
  /** Outside the limit on a token's rate, because a refusal could cost a lease or a result. */
  vital?: true;
  /** By default 200, or 204 for a route with no reply. */
  status?: 200 | 201;
  /** The JSON that `handle` returns. */
  reply?: z.ZodType<Reply>;
  /** In place of `reply`, for a route that writes its own response. */
  streams?: { mediaType: string; schema?: z.ZodType };
  handle(input: Input<Path, Query, Body, Who>): NoInfer<Reply> | Promise<NoInfer<Reply>>;
}

export type Method = 'get' | 'head' | 'post' | 'put' | 'patch' | 'delete';

export interface Route extends Definition<string, unknown, unknown, unknown, Access> {
  method: Method;
  path: string;
  access: Access;
  roles: readonly Role[];
}

export function route<Path extends string, Query, Body, Reply = void, Who extends Access = 'admin'>(
  method: Method,
  path: Path,
  definition: Definition<Path, Query, Body, Reply, Who>,
): Route {
  const roles: readonly Role[] = [definition.role ?? 'admin'].flat();
  return { method, path, access: 'admin', roles, ...definition } as Route;
}

export function successStatus({ status, reply, streams }: Route): number {
  return status ?? (reply || streams ? 200 : 204);
}
