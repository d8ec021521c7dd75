/** A route of MLflow's protocol, as data. */
import type { Request, Response } from 'express';
import { z } from 'zod';
import type { Caller } from './caller.ts';

type Method = 'get' | 'post' | 'put' | 'patch' | 'delete';

interface Context {
  /** Handlers find records through it, so that they reach only what the token may. */
  caller: Caller;
  request: Request;
  response: Response;
}

interface Definition<Input> {
  /** The least role that may call it. */
  role: 'read' | 'write';
  /** Refused to a script's token, whatever it names. */
  notForScripts?: true;
  /** The body is a file, and not the input. */
  takesBytes?: true;
  /** The JSON of the reply; nothing for `{}`, or if the handler has sent the reply itself. */
  handle(input: Input, context: Context): Promise<object | void>;
}

export interface Endpoint extends Definition<unknown> {
  methods: Method[];
  /** Under /api/2.0, as Express writes it. */
  path: string;
  /** Path, query and body together. As in protobuf, unknown fields are ignored. */
  input: z.ZodType;
}

export function endpoint<Shape extends z.ZodRawShape>(
  methods: Method | Method[],
  path: string,
  { input, ...definition }: { input: Shape } & Definition<z.output<z.ZodObject<Shape>>>,
): Endpoint {
  return { methods: [methods].flat(), path, input: z.object(input), ...definition } as Endpoint;
}
